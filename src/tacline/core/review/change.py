"""Why the TAC moved since the last advice, and how earlier estimates held up."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tacline.core.estimators.brownie.fit import BrownieFit
from tacline.core.estimators.cpue.fit import CpueFit
from tacline.core.estimators.kin.fit import CloseKinFit
from tacline.core.estimators.production.fit import ProductionFit
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import Decision
from tacline.core.procedures.rule import Rule
from tacline.core.procedures.signals.assessment import StockFit
from tacline.core.procedures.thresholds import below
from tacline.core.review.checks import Check, not_checked, verdict
from tacline.core.review.question import Question, answer
from tacline.core.specs.base import DataError, Output

_PEELS = 5


@dataclass(frozen=True)
class Earlier:
    job_id: str
    question: Question
    tac: float
    # Its rows as they were, with today's later ones added; a DataError if they do not fit.
    extended: Callable[[], Record]


class Causes(Output):
    """The parts of a change in the TAC. They are found in this order, and add up to the whole."""

    new_data: float
    """The change from the later years' rows, added to the old rows as they were. Unit: tonnes."""
    revised_data: float
    """The further change from taking the old rows as they are now. Unit: tonnes."""
    adopted_tac: float
    """The further change from starting at the TAC in force instead of the one advised. Unit: tonnes."""
    procedure: float
    """The further change from using today's procedure instead of the earlier one. Unit: tonnes."""


class Change(Output):
    """How and why the TAC moved since an earlier advice."""

    previous_job: str
    """The id of the earlier advice job."""
    previous_tac_year: int
    """The year that the earlier advice was for. Unit: year."""
    previous_tac: float
    """The TAC that the earlier advice gave. Unit: tonnes."""
    change: float
    """This advice's TAC less the earlier one's. Unit: tonnes."""
    causes: Causes | None
    """The change, split by cause; null if the causes could not be told apart."""
    reason: str | None
    """Why the causes could not be told apart."""


class Peel(Output):
    """What the procedure makes of today's data, cut at an earlier year."""

    last_data_year: int
    """The year at which the data were cut. Unit: year."""
    rule_multiplier: float
    """The TAC before limits, over the current one; 1 if that is 0. Unit: ratio."""
    proposed_tac: float | None = None
    """The TAC before limits. Unit: tonnes."""
    years: list[int] = []
    """The years of `estimate`. Unit: year."""
    estimate: list[list[float]] = []
    """The estimates of the retrospective's `quantity`, as [year][series]. Unit: the quantity's."""


class Retrospective(Output):
    """The procedure's estimates as the last years of data are taken off."""

    quantity: str | None
    """What the procedure estimates, such as the harvest rate; null if it fits no model."""
    series: list[str]
    """The names of the estimated series, such as regions."""
    peels: list[Peel]
    """The decisions on less and less data, with today's first. A year for which there is no
    decision is left out."""
    mohns_rho: list[float | None]
    """Per series: the mean relative gap between a peel's last estimate and today's of that year.
    Unit: none."""


def explain(question: Question, record: Record, tac: float, earlier: Earlier) -> Change:
    before, causes, reason = earlier.question, None, None
    start = earlier.tac if question.tac_year > before.tac_year else before.current_tac
    try:
        cases = ((earlier.extended(), start), (record, start), (record, question.current_tac))
        path = [answer(before.procedure, r, question.tac_year, now).tac[0] for r, now in cases]
        steps = np.diff([earlier.tac, *path, tac])
        causes = Causes(**dict(zip(Causes.model_fields, steps, strict=True)))
    except DataError as error:
        reason = str(error)
    return Change(
        previous_job=earlier.job_id,
        previous_tac_year=before.tac_year,
        previous_tac=earlier.tac,
        change=tac - earlier.tac,
        causes=causes,
        reason=reason,
    )


def revision_check(question: Question, record: Record, earlier: Earlier | None) -> Check:
    if earlier is None:
        return not_checked("revised_data", "There is no earlier advice to redo on today's data.")
    before = earlier.question
    try:
        redone = answer(before.procedure, record, before.tac_year, before.current_tac).tac[0]
    except DataError as error:
        return verdict("revised_data", True, f"The advice for {before.tac_year} now fails. {error}")
    return verdict(
        "revised_data",
        bool(below(question.review.substantial_change * earlier.tac, abs(redone - earlier.tac))),
        f"On today's data the advice for {before.tac_year} would be {redone:,.1f} t; it was "
        f"{earlier.tac:,.1f} t.",
    )


def retrospective(question: Question, record: Record, today: Decision) -> Retrospective:
    quantity, names, _, _ = _estimated(today)
    decisions = {question.tac_year: today}
    for year in range(question.tac_year - 1, question.tac_year - 1 - _PEELS, -1):
        with suppress(DataError):
            decisions[year] = answer(question.procedure, record, year, question.current_tac)
    peels = []
    for year, decision in decisions.items():
        _, its_names, years, estimate = _estimated(decision)
        steps = {step.name: float(step.value[0]) for step in decision.steps}
        base, proposed = steps.get("base_tac", question.current_tac), steps["proposed_tac"]
        scales = isinstance(question.procedure.rule, Rule)
        factor = steps["rule_multiplier"] if scales else proposed / base if base else 1.0
        last = question.procedure.last_data_year(year)
        peels.append(Peel(last_data_year=last, rule_multiplier=factor, proposed_tac=proposed))
        if its_names == names:
            peels[-1].years, peels[-1].estimate = years, estimate

    now = dict(zip(peels[0].years, peels[0].estimate, strict=True))
    ends = [(peel.estimate[-1], now[peel.years[-1]]) for peel in peels[1:] if peel.years]
    gaps = (
        [then[at] / final[at] - 1 for then, final in ends if final[at]] for at in range(len(names))
    )
    rho = [float(np.mean(each)) if each else None for each in gaps]
    return Retrospective(quantity=quantity, series=names, peels=peels, mohns_rho=rho)


def _estimated(decision: Decision) -> tuple[str | None, list[str], list[int], list[list[float]]]:
    for fit in decision.sound_fits:
        if isinstance(fit, BrownieFit):
            return "harvest rate", list(fit.regions), list(fit.years), fit.harvest_rate[0].tolist()
        if isinstance(fit, CloseKinFit):
            output = fit.output
            return "reproductive output", ["Adults"], list(output.years), output.values.T.tolist()
        if isinstance(fit, ProductionFit):
            return "depletion", ["Stock"], list(fit.years), fit.depletion.values.T.tolist()
        if isinstance(fit, StockFit):
            biomass = fit.spawning_biomass.values.T.tolist()
            return "spawning biomass", ["Spawning biomass"], list(fit.years), biomass
        if isinstance(fit, CpueFit):
            return "standardised CPUE", ["CPUE"], fit.years, fit.index[:, None].tolist()
    return None, [], [], []
