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


def pairing_notes(model: OperatingModel, procedure: Procedure, record: Record) -> Iterator[Warned]:
    real, rule = record.observations, procedure.rule
    first = decision_years(model, procedure, record)[0]
    year = min(first, model.first_tac_year + procedure.data_lag)  # the last that they can serve
    if model.history.dataset or any(real.has(each) for each in rule.sources() if each != "catch"):
        try:
            on_record(procedure.started_in(year), record, year, np.ones(1))
        except DataError as error:
            yield on_tests.NO_REAL_ADVICE(
                f"The real data give no advice for {year}, so the first decision rests on simulated "
                f"data for the tables and later years that they lack. {error}"
            )
    yield from procedure_notes(procedure, record, year)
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
        widths = {
            spec.bin_cm for spec in (*specs, None if fleet else sampling.compositions) if spec
        }
        real = np.diff(record.observations.require_lengths(fleet or None).length_cm)
        if len(real) and (widths := {w for w in widths if not np.isclose(w, np.median(real))}):
            yield on_tests.NOT_AS_TESTED(
                f"The real length classes are {np.median(real):g} cm wide, and the simulated ones "
                f"{max(widths)} cm. That can shift a mean above a length; set the sampling's bin_cm."
            )
