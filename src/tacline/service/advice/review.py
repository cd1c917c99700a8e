"""Every meta-rule check of one advice."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tacline.core.arrays import Floats
from tacline.core.evaluation.loop import reviewed_years
from tacline.core.observations import Observations
from tacline.core.procedures.procedure import Procedure
from tacline.core.review import bands, implementation
from tacline.core.review.checks import Check, MetaRules, Pattern, not_checked, verdict
from tacline.core.review.indicators import HARVEST_RATE, INDICATORS, TAGGING_RATE, indicators
from tacline.core.spec import DataError
from tacline.service.advice.monitoring import monitoring_checks
from tacline.service.advice.question import Question, answer, observed
from tacline.service.ingest.observations import to_observations
from tacline.service.ingest.procedure_inputs import needed_tables
from tacline.service.ingest.tables import Tables, known_in
from tacline.service.jobs.mse import MseJob, stored
from tacline.service.work.inputs import Inputs


class _Refers(Protocol):
    @property
    def procedure(self) -> Procedure: ...
    @property
    def reference_job(self) -> str | None: ...
    @property
    def reference_procedure(self) -> str | None: ...


@dataclass(frozen=True)
class Reference:
    """The MSE that tested a procedure."""

    job_id: str
    job: MseJob
    label: str

    @classmethod
    def of(cls, question: _Refers, inputs: Inputs) -> "Reference | None":
        if question.reference_job is None:
            return None
        job_id, job = inputs.finished_job(question.reference_job, MseJob, "reference_job")
        same = (label for label, tested in job.procedures.items() if tested == question.procedure)
        label = question.reference_procedure or next(same, None)
        if label is None and len(job.procedures) == 1:
            [label] = job.procedures
        if label not in job.procedures:
            raise DataError(f"Set reference_procedure to one of {', '.join(job.procedures)}.")
        return cls(job_id, job, label)


def review(question: Question, tables: Tables, inputs: Inputs, more: list[Check]) -> MetaRules:
    year, settings = question.last_data_year, question.review
    try:
        seen, _ = observed(question.procedure, tables, question.tac_year)
    except DataError:  # between decisions; the check on the fit gives the cause
        seen = to_observations(tables).up_to(year)
    known = {n: [row for row in rows if known_in(n, row) <= year] for n, rows in tables.items()}
    catch: dict[int, float] = {}
    for row in known.get("catch", []):
        catch[row["year"]] = catch.get(row["year"], 0) + row["catch_t"]
    tac = {row["year"]: row["tac_t"] for row in known.get("tac", [])}
    tac |= {given.year: given.tac_t for given in question.tac_history}
    tac.setdefault(question.tac_year - 1, question.current_tac)

    tested, pattern = _against_mse(question, tables, seen, inputs)
    checks = [
        *tested,
        *implementation.catch_against_tac(
            catch, tac, question.block, year, settings.catch_tolerance
        ),
        _inputs_check(question, known),
        *more,
        *implementation.entered_events(question.events),
        *implementation.reviews_due(question.tac_year, settings),
        *monitoring_checks(question, known, seen),
    ]
    return MetaRules.of(checks, pattern, settings)


def _inputs_check(question: Question, known: Tables) -> Check:
    """Each table that the rule reads, or that the fishery used to send, reaches the latest year."""
    year, late = question.last_data_year, []
    needed = needed_tables(question.procedure, question.tac_year, known)
    expected = {
        name: year for name in ("releases", "recaptures", "catch", "cpue") if known.get(name)
    }
    for name, due in (expected | {n: y for n, y in needed.items() if y and n in known}).items():
        if all(known_in(name, row) < due for row in known[name]):
            late.append(f"{name} for {due}")
    reason = f"There are no rows of {', '.join(late)}." if late else "Every input is up to date."
    return verdict("missing_input", bool(late), reason)


def _against_mse(
    question: Question, tables: Tables, seen: Observations, inputs: Inputs
) -> tuple[list[Check], Pattern | None]:
    reference = Reference.of(question, inputs)
    if reference is None:
        return [*_unchecked("No reference_job is given.", "procedure_tested", TAGGING_RATE)], None
    model, tested = reference.job.operating_model, reference.job.procedures[reference.label]
    years, year = reviewed_years(model, tested), question.last_data_year
    same = tested == question.procedure
    how = "is" if same else "differs from"
    reason = f"The procedure {how} the one tested as {reference.label!r}."
    if beyond := question.tac_year >= model.final_year:
        reason += f" The MSE covered TACs only up to {model.final_year - 1}."
    checks = [verdict("procedure_tested", not same or beyond, reason)]

    base = next(iter(reference.job.models()))
    _, simulated = stored(inputs.outputs(reference.job_id), reference.label, base)
    decisions = {}
    # The MSE has an estimate only where it made a decision.
    for last, rates in zip(years, simulated.get(HARVEST_RATE, np.zeros((0, 0))).T, strict=False):
        if last <= year and np.isfinite(rates).any():
            with suppress(DataError):
                decisions[last] = answer(tested, tables, last + 1 + tested.data_lag, 1.0)
    real = indicators(seen, decisions, years, model.first_tac_year, 1)

    def rate(found: dict[str, Floats]) -> float:
        if TAGGING_RATE not in found or year not in years:
            return np.nan
        rates = found[TAGGING_RATE][:, year - years.start]
        return np.nan if np.isnan(rates).all() else float(np.nanmedian(rates))

    tolerance = question.review.tagging_tolerance
    checks.append(implementation.tagging_rate(rate(real), rate(simulated), year, tolerance))
    if reference.job.replicates < bands.FEWEST_REPLICATES:
        few = f"The MSE has under {bands.FEWEST_REPLICATES} replicates."
        return [*_unchecked(few), *checks], None
    compared, pattern = bands.compare(real, simulated, years, question.review)
    return [*compared, *checks], pattern


def _unchecked(reason: str, *others: str) -> Iterator[Check]:
    yield from (not_checked(name, reason, group="indicator") for name in INDICATORS)
    yield from (not_checked(name, reason) for name in ("indicator_pattern", *others))
