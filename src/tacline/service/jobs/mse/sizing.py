"""What an `mse` will need."""

from dataclasses import replace
from typing import TYPE_CHECKING

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.replicates.streams import block_count
from tacline.core.review.indicators import watched
from tacline.service.work.footprint import Footprint, export
from tacline.service.work.simulation import block_seconds

if TYPE_CHECKING:
    from tacline.service.jobs.mse.job import MseJob


def sized(
    job: "MseJob", shapes: list[tuple[OperatingModel, int]], checking: Footprint
) -> Footprint:
    model, cells = job.operating_model, len(job.procedures) * len(job.models())
    years, ahead, asked = len(model.years), model.projection_years + 20, job.statistics
    exports = [
        (export(shape, Record(), min(job.export_replicates, job.replicates)), count)
        for shape, count in shapes
    ]
    loops = sum(
        count * block_seconds(shape, procedure)
        for shape, count in shapes
        for procedure in job.procedures.values()
    )
    # The yearly series, the indicators, and what each decision leaves.
    regions = len(model.stock.regions)
    most_watched = max(len(watched(each)) for each in job.procedures.values())
    reviewed = len(model.sampling.reviewed())
    replicate = (52 + 4 * regions) * years + 16 * ahead * reviewed + 8 * ahead * (2 + most_watched)
    replicate += 40 * model.projection_years // min(p.interval for p in job.procedures.values())
    statistics = 200 + 8 * (
        len(asked.depletion_years) + 5 * len(asked.periods) + 3 * len(asked.growth_periods)
    )
    values = cells * (
        16 * years
        + (len(job.objectives) + 5) * 40
        + 4 * years * (8 + min(job.runs, job.replicates))
        + 8 * years * (1 + 2 * regions)
        + 5 * ahead
        + statistics
    )
    return replace(
        checking,
        cpu_seconds=loops * (block_count(job.replicates) + bool(job.export_replicates))
        + len(job.procedures) * sum(count * each.cpu_seconds for each, count in exports),
        memory_bytes=max(
            4 * replicate * job.replicates, *(each.memory_bytes for each, _ in exports)
        ),
        stored_bytes=cells * replicate * job.replicates
        + len(job.procedures) * sum(count * each.stored_bytes for each, count in exports),
        result_values=values,
    )
