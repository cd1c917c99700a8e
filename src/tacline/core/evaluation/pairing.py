"""Where a procedure's simulated decisions cannot be those that the real data would give."""

from collections.abc import Iterator

import numpy as np

from tacline.core.evaluation.loop import decision_years, on_record
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.procedures.inputs import tag_estimator
from tacline.core.procedures.procedure import Procedure
from tacline.core.specs.base import DataError


def pairing_notes(model: OperatingModel, procedure: Procedure, record: Record) -> Iterator[str]:
    real, rule = record.observations, procedure.rule
    year = decision_years(model, procedure, record)[0]
    has_data = any(real.has(source) for source in rule.sources() if source != "catch")
    if (has_data or model.history.dataset) and procedure.last_data_year(
        year
    ) < model.first_tac_year:
        try:
            on_record(procedure.started_in(year), record, year, np.ones(1))
        except DataError as error:
            yield (
                f"The real data give no advice for {year}, so that decision rests on simulated data "
                f"for the tables and later years that they lack. {error}"
            )
    yield from _length_notes(model, procedure, record)
    spatial = (tags := tag_estimator(procedure)) and tags[0].spatial
    if spatial and real.tags and len(real.tags.regions) > len(model.stock.regions) == 1:
        yield (
            "The model has one region, so once there are simulated data the real tags are pooled, "
            "and the spatial estimator is not what is tested."
        )


def _length_notes(model: OperatingModel, procedure: Procedure, record: Record) -> Iterator[str]:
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
            yield (
                f"The real length classes are {np.median(real):g} cm wide, and the simulated ones "
                f"{max(widths)} cm. That can shift a mean above a length; set the sampling's bin_cm."
            )
