"""Where a procedure's simulated decisions cannot be those that the real data would give."""

from collections.abc import Iterator

import numpy as np

from tacline.core.evaluation.loop import decision_years, on_record
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.procedures.inputs import tag_estimator
from tacline.core.procedures.notes import procedure_notes
from tacline.core.procedures.procedure import Procedure
from tacline.core.specs.base import DataError


def begun_by(procedure: Procedure, year: int) -> Procedure:
    """For a trial on the real data, which may end before the procedure's own start."""
    if (procedure.start_year or 0) > year:
        procedure = procedure.model_copy(update={"start_year": None})
    return procedure.started_in(year)


def _trial_year(model: OperatingModel, procedure: Procedure, record: Record) -> int:
    """That of the first decision, or the last that the real data can serve."""
    first = decision_years(model, procedure, record)[0]
    return min(first, model.first_tac_year + procedure.data_lag)


def real_advice_notes(
    model: OperatingModel, procedure: Procedure, record: Record
) -> Iterator[Warned]:
    real, rule = record.observations, procedure.rule
    year = _trial_year(model, procedure, record)
    if model.history.dataset or any(real.has(each) for each in rule.sources() if each != "catch"):
        try:
            on_record(begun_by(procedure, year), record, year, np.ones(1))
        except DataError as error:
            yield on_tests.NO_REAL_ADVICE(
                f"The real data give no advice for {year}, so the first decision rests on simulated "
                f"data for the tables and later years that they lack. {error}"
            )


def pairing_notes(model: OperatingModel, procedure: Procedure, record: Record) -> Iterator[Warned]:
    real, year = record.observations, _trial_year(model, procedure, record)
    yield from real_advice_notes(model, procedure, record)
    yield from procedure_notes(begun_by(procedure, year), record, year)
    yield from _length_notes(model, procedure, record)
    spatial = (tags := tag_estimator(procedure)) and tags[0].spatial
    if spatial and real.tags and len(real.tags.regions) > len(model.stock.regions) == 1:
        yield on_tests.NOT_AS_TESTED(
            "The model has one region, so once there are simulated data the real tags are pooled, "
            "and the spatial estimator is not what is tested."
        )


def _length_notes(model: OperatingModel, procedure: Procedure, record: Record) -> Iterator[Warned]:
    sampling = model.sampling
    for source in procedure.rule.sources():
        kind, _, fleet = source.partition(".")
        if kind != "lengths" or not record.observations.has(source):
            continue
        specs = [spec for name, spec in sampling.by_fleet.items() if fleet in ("", name)]
        lengths = record.observations.require_lengths(fleet or None)
        latest = np.flatnonzero(lengths.values[0].any(1))[-1:]
        real = lengths.length_cm[lengths.values[0, latest].any(0)]
        going = (*specs, None if fleet else sampling.compositions)
        classes = {spec.classes for spec in going if spec and spec.measured}
        if len(real) < 2:
            continue
        usual = np.median(np.diff(real))
        if widths := {width for width, _ in classes if not np.isclose(width, usual)}:
            yield on_tests.NOT_AS_TESTED(
                f"The real length classes are {usual:g} cm wide, and the simulated ones "
                f"{max(widths):g} cm. That can shift a mean above a length; set the sampling's bin_cm."
            )
        elif any(
            np.abs(((real - start) / width) % 1 - 0.5).min() > 1e-3 for width, start in classes
        ):
            yield on_tests.NOT_AS_TESTED(
                f"The real length classes, such as that of {real[0]:g} cm, have other middles than the "
                "simulated ones. That can shift a mean above a length; set the sampling's "
                f"bin_offset_cm to {(real[0] - usual / 2) % usual:g}."
            )
