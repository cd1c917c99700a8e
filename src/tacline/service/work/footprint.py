"""Rough guesses at what a job needs, so that one too large is refused before it can do harm.

The constants were fitted to runs at the edges of the limits, and err on the high side.
"""

from dataclasses import dataclass

from tacline.core.assessment.objective import Objective
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.replicates.streams import BLOCK_SIZE
from tacline.core.stock.biology import Growing
from tacline.service import limits
from tacline.service.errors import invalid


@dataclass(frozen=True)
class Footprint:
    cpu_seconds: float = 0
    memory_bytes: float = 0  # in one process
    stored_bytes: float = 0
    result_values: float = 0
    check_seconds: float = 0  # in the API, before the job is accepted

    def require_within_limits(self) -> None:
        fewer = "Ask for fewer replicates, procedures or scenarios."
        smaller = "Use fewer replicates, export_replicates, regions, ages or years of samples."
        shorter = "Ask for fewer runs, statistics, procedures or scenarios."
        simpler = "Use fewer changes or drawn paths, or share the scenarios among several jobs."
        for need, most, unit, words, advice in (
            (self.cpu_seconds, 3600 * limits.MAX_JOB_CPU_HOURS, 3600, "CPU hours", fewer),
            (self.memory_bytes, limits.MAX_JOB_MEMORY_BYTES, 1e6, "MB of memory", smaller),
            (self.stored_bytes, limits.MAX_JOB_STORED_BYTES, 1e9, "GB of storage", fewer),
            (self.result_values, limits.MAX_RESULT_VALUES, 1, "values in its result", shorter),
            (self.check_seconds, limits.MAX_CHECK_SECONDS, 1, "seconds to be checked", simpler),
        ):
            if need > most:
                raise invalid(
                    f"This would need about {-(-need // unit):,.0f} {words}, and the most is "
                    f"{most / unit:,.0f}. {advice}"
                )


def tag_years(model: OperatingModel, record: Record) -> int:
    tags = model.sampling.tags and (record.observations.tags or model.sampling.tags)
    return max(model.final_year - tags.first_year, 0) if tags else 0


def kin_years(model: OperatingModel) -> int:
    return max(model.final_year - model.sampling.kin.first_year, 0) if model.sampling.kin else 0


def block_bytes(model: OperatingModel, record: Record, replicates: int = BLOCK_SIZE) -> float:
    """A closed loop that samples all but compositions."""
    regions, ages, cells = _shape(model)
    tags, kin = tag_years(model, record), kin_years(model)
    each = cells * (2000 + 32 * len(model.fleets)) + 16 * ages * (len(model.years) + regions**2)
    each += 48 * (tags * regions) ** 2 + (4 * tags + 16 * bool(tags)) * regions**2 * cells
    each += 25 * kin * min(kin, ages) * ages + 48 * regions * kin * cells
    if model.sampling.kin and (lengths := model.sampling.kin.by_length):
        curves = [lengths.growth] if lengths.growth else model.stock.biology.sexes
        longest = 1.6 * max(getattr(curve, "linf_cm", 0) for curve in curves)
        each += round(70 * kin**2 * longest / lengths.bin_cm)
    return min(replicates, BLOCK_SIZE) * each


def tag_fit_bytes(estimator: Brownie, years: int, regions: int) -> float:
    """A spatial fit holds a table of cohorts by sites for each movement parameter."""
    return 36 * (years * regions) ** 2 * regions**2 if estimator.spatial else 0


def export(model: OperatingModel, record: Record, replicates: int) -> Footprint:
    """Of one procedure and scenario. Its memory is the worker's, or that of the API for a download."""
    if not replicates:
        return Footprint()
    regions, ages, cells = _shape(model)
    kin, sampled, seconds = kin_years(model), 0.0, 0.0
    rows = (tag_years(model, record) * regions) ** 2 / 2 + kin * min(kin, ages) * ages / 2
    spec, biology = model.sampling.compositions, model.stock.biology
    if spec and isinstance(biology, Growing):
        years = len(model.years[max(spec.first_year - model.years[0], 0) :])
        bins = 1.6 * max(sex.linf_cm for sex in biology.sexes) / spec.bin_cm + 1
        classes = len(biology.sexes) * bins
        sampled = replicates * cells * bins * (regions * (years + 6) + 2 * len(model.fleets))
        seconds = 2e-7 * sampled + 3e-4 * years * (classes + ages)
        aged = min(classes * ages, spec.measured * spec.aged_share)
        rows += years * regions * (min(classes, spec.measured) + aged)
    in_worker = (
        block_bytes(model, record, replicates) + 8 * sampled + rows * (400 + 270 * replicates)
    )
    return Footprint(
        cpu_seconds=seconds + 1e-5 * rows * replicates,
        memory_bytes=max(in_worker, rows * (1000 + 180 * replicates)),
        stored_bytes=90 * rows * replicates,
    )


def evaluation_seconds(model: OperatingModel) -> float:
    """Of an assessment's objective at one point of a batch, apart from its data."""
    regions, _, cells = _shape(model)
    tags = (
        max(model.first_tac_year - model.sampling.tags.first_year, 0) if model.sampling.tags else 0
    )
    yearly = 2e-5 + 3e-8 * cells * (regions + len(model.fleets))
    return len(model.history_years) * yearly + 5e-9 * (tags * regions) ** 2 * cells


def assessment_footprint(
    objective: Objective, fits: int, steps: int, draws: int, chains: int
) -> Footprint:
    model, record, count = objective.model, objective.problem.record, len(objective.parameters)
    regions, _, cells = _shape(model)
    years, values = len(model.history_years), sum(source.cells for source in objective.sources)
    tags = years * regions if record.observations.tags else 0
    point = 8 * (12 * values + 4 * tags**2 + 3 * tags * regions * cells)
    point += 8 * cells * (8 * years * regions + 600 * (1 + len(model.fleets)))
    stock = years * (4 * regions + len(model.fleets) + 4) + cells * len(model.fleets)
    return Footprint(
        cpu_seconds=(evaluation_seconds(model) + 1e-7 * values)
        * (30 * (count + 10) * fits + steps),
        memory_bytes=min(count + 26, 100) * point
        + 16 * count * values
        + 24 * draws * stock
        + 3e4 * chains * count * bool(draws),
        result_values=draws * count
        + 6 * min(values, 2 * len(record.age_length) + 10**5)
        + fits * 4 * years,
    )


def check_seconds(model: OperatingModel) -> float:
    """To build each different year of a model, and to try its draws in each."""
    start, drawn = model.first_tac_year, len(model.uncertainty.paths())
    spans = [change.span(start) for change in model.changes]
    builds = 1 + len(
        {end for span in spans for end in (span.start, span.stop) if end in model.years}
    )
    build = 0.002 + 2e-5 * len(model.stock.movement) + 1e-5 * len(model.fleets) * _shape(model)[2]
    paths = sum(
        len(change.paths) * min(builds, len(span))
        for change, span in zip(model.changes, spans, strict=True)
    )
    draws = model.uncertainty.draws
    characters = len(draws) * len(str(draws[:1]))  # a stand-in for the count of their numbers
    trying = (3 * build + 2e-4 * drawn + 2e-9 * characters) * bool(drawn)
    return 2 * builds * (build + trying) + paths * (6e-5 + 2e-5 * drawn)


def _shape(model: OperatingModel) -> tuple[int, int, int]:
    """Regions, ages, and ages times sexes."""
    stock = model.stock
    return len(stock.regions), len(stock.ages), len(stock.ages) * len(stock.biology.sexes)
