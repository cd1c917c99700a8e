"""What the jobs that simulate an operating model share."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tacline.core.evaluation.loop import decision_years
from tacline.core.findings import on_models
from tacline.core.findings.warned import Warned
from tacline.core.model.changes import Scenario
from tacline.core.model.doubts import Findings, findings, own_value_notes
from tacline.core.model.misfit import Comparison
from tacline.core.model.monitoring import Monitoring
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import (
    Record,
    historical_catch,
    tacs_already_set,
    with_standardised_sets,
)
from tacline.core.model.scenarios import scenario_changes
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.procedures.inputs import standardised, tag_estimator, weighed_by_cv
from tacline.core.procedures.procedure import Procedure
from tacline.core.replicates.streams import BLOCK_SIZE, Blocks, Streams, block_count, spans
from tacline.core.specs.base import DataError, Label
from tacline.service import limits
from tacline.service.errors import at_field
from tacline.service.work.footprint import (
    Footprint,
    block_bytes,
    check_seconds,
    kin_years,
    tag_fit_bytes,
    tag_years,
)
from tacline.service.work.inputs import Arrays, Inputs
from tacline.service.work.kind import Job, Payload, Result
from tacline.service.work.references import ModelOrReference

# Long enough that the service's overhead is small, and short enough that advice need not wait.
_SHARD_SECONDS = 1.0
# A block that would take longer is run in parts. Each repeats some work, so none is very small.
_PART_SECONDS, _FEWEST_REPLICATES = 4.0, 4
_QUICK_SECONDS, _WIDE_BYTES, _MOST_BLOCKS = 0.6, 300e6, 5


class ModelResult(Result):
    model_checks: list[Comparison] = []
    """The model against the real data of its history."""


class ModelJob(Job):
    operating_model: ModelOrReference
    """The simulated stock and fishery: in full, by id, as a preset, or as an `assess` job's fit."""

    @property
    def dataset_id(self) -> str | None:
        return self.operating_model.history.dataset

    def record(self, inputs: Inputs, procedure: Procedure | None = None) -> Record:
        """The real data, with the CPUE that `procedure` makes of their sets."""
        if not self.dataset_id:
            return Record()
        record, model = inputs.record(self.dataset_id), self.operating_model
        if not (procedure and (fit := standardised(procedure, record, model.first_tac_year - 1))):
            return record
        lagged = map(procedure.last_data_year, decision_years(model, procedure, record))
        fits = {y: standardised(procedure, record, y) for y in lagged if y < fit.years[-1]}
        earlier = {year: found.series() for year, found in fits.items() if found}
        return replace(record.with_cpue(fit.series()), earlier_cpue=earlier)

    def check(self, inputs: Inputs) -> None:
        check_model(self.operating_model, inputs, "operating_model")

    def footprint(self, inputs: Inputs) -> Footprint:
        seconds = sum(map(check_seconds, [self.operating_model, *self.variants()]))
        return Footprint(self.cost(), check_seconds=seconds)

    def variants(self) -> list[OperatingModel]:
        """The other models that `check` builds."""
        return []

    def findings(self, inputs: Inputs) -> Findings:
        record, notes = self.common_record(inputs)
        found = findings(self.operating_model, record)
        # An equilibrium has no risks to understate.
        eased = () if isinstance(self, SimulationJob) else (on_models.BEST_FIT_ALONE.name,)
        own = (each.but(level="note") if each.code in eased else each for each in found.warnings)
        return replace(found, warnings=[*own, *notes])

    def common_record(self, inputs: Inputs) -> tuple[Record, list[Warned]]:
        """With sets standardised by the default settings, so that no job's procedure enters."""
        model, record = self.operating_model, self.record(inputs)
        if not model.sampling.of("cpue"):
            return record, []
        return with_standardised_sets(record, model.first_tac_year - 1)

    def equilibrium_notes(
        self, year: int | None = None, inputs: Inputs | None = None
    ) -> list[Warned]:
        """On what an equilibrium cannot take from the model."""
        model = self.operating_model
        notes = own_value_notes(model, self.common_record(inputs)[0] if inputs else Record())
        fleets = Timeline(model).settled(year or model.first_tac_year).model.fleets
        if any(fleet.illegal_catch_t for fleet in fleets):
            notes.append(
                on_models.ILLEGAL_CATCH("Illegal catch is not set apart: the yields must cover it.")
            )
        return notes


class ScenarioJob(ModelJob):
    scenarios: Annotated[dict[Label, Scenario | Label] | list[Label], Field(max_length=100)] = []
    """Scenarios by label, or names of the model's own. `a+b` crosses two."""

    def models(self) -> dict[str, OperatingModel]:
        """By scenario, the unchanged model first."""
        model = self.operating_model
        changes = scenario_changes(self.scenarios, model.scenarios, model.first_tac_year)
        return {label: model.under(each) for label, each in changes.items()}

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        with at_field("scenarios"):
            models = self.models()
        for scenario, model in list(models.items())[1:]:
            check_model(model, inputs, f"scenarios.{scenario}")

    def variants(self) -> list[OperatingModel]:
        with at_field("scenarios"):
            return list(self.models().values())[1:]


class SimulationJob(ModelJob):
    lane = "bulk"

    replicates: Annotated[int, Field(ge=1, le=limits.MAX_REPLICATES)] = 1000
    """How many times the stock is simulated. More give a smaller Monte Carlo error. Unit: count."""
    seed: Annotated[int, Field(ge=0, le=2**53)] = 1
    """The seed of the random numbers. The same request with the same seed gives the same result.
    Unit: none."""

    def shards(self, block_seconds: float, width: int = 1, **labels: object) -> list[Payload]:
        """`width` blocks may share an array. The request alone sets which, and never the workers."""
        size = max(round(_SHARD_SECONDS / block_seconds), width)
        blocks = block_count(self.replicates)
        if (count := -(-blocks // size)) > 1:
            size = -(-blocks // (count + count % 2))  # an odd number would leave a worker idle
        cuts = cut(self.replicates, size, block_seconds)
        return [labels | each | {"width": width} for each in cuts]

    def streams(self, shard: Payload) -> Iterator[Streams]:
        return streams_of(shard, self.seed, self.replicates, shard.get("width", 1))


def cut(replicates: int, blocks: int, block_seconds: float) -> list[Payload]:
    """The replicates in order, as runs of up to so many `blocks`, or as parts of a slow one."""
    every = range(block_count(replicates))
    if block_seconds <= _PART_SECONDS:
        return [{"blocks": [run.start, run.stop]} for run in spans(every, blocks)]
    size = max(int(BLOCK_SIZE * _PART_SECONDS / block_seconds), _FEWEST_REPLICATES)
    return [
        {"blocks": [block, block + 1], "within": [part.start, part.stop]}
        for block in every
        for part in spans(range(Streams.of_job(0, block, replicates).count), size)
    ]


def streams_of(shard: Payload, seed: int, replicates: int, width: int) -> Iterator[Streams]:
    """Of what `cut` gave."""
    blocks = range(*shard["blocks"])
    if within := range(*shard.get("within", [0])):
        return iter([Streams(seed, blocks.start, len(within), within.start)])
    return (Blocks.spanning(seed, run, replicates) for run in spans(blocks, width))


def block_width(model: OperatingModel, procedures: Iterable[Procedure]) -> int:
    """How many blocks may share an array. It pays only in a loop that is quick and small."""
    pairs = [(model, procedure) for procedure in procedures]
    if model.history.dataset and model.sampling.tags:  # real tags may be far older than the model's
        return 1
    if any(block_seconds(*pair) > _QUICK_SECONDS for pair in pairs):
        return 1
    largest = max(loop_bytes(*pair, Record(), BLOCK_SIZE) for pair in pairs)
    return int(np.clip(_WIDE_BYTES // largest, 1, _MOST_BLOCKS))


def check_model(model: OperatingModel, inputs: Inputs, field: str) -> None:
    """Build the model for a few replicates, so that its faults show before a job is accepted."""
    record = Record()
    if dataset := model.history.dataset:
        inputs.dataset(dataset, field=f"{field}.history.dataset")
        record = inputs.record(dataset)
    with at_field(field):
        Timeline(model).check()
        historical_catch(model, record)
        tacs_already_set(model, record)
        World(model, record, Streams(0, 0, 2)).timeline.check()


def loop_bytes(
    model: OperatingModel, procedure: Procedure, record: Record, replicates: int
) -> float:
    """Of a block."""
    size = block_bytes(model, record, replicates)
    if tags := tag_estimator(procedure):
        shape = tag_years(model, record), len(model.stock.regions)
        size += tag_fit_bytes(tags[0], *shape)
    return size


def check_pairing(
    model: OperatingModel, procedure: Procedure, record: Record, field: str, replicates: int = 1
) -> None:
    """That the model samples what the procedure reads, within what a worker can hold."""
    with at_field(field):
        model = Timeline(model).base.model if model.changes else model
        if (
            sites := tag_years(model, record) * len(model.stock.regions)
        ) > limits.MAX_SIMULATED_SITES:
            raise DataError(
                f"Years of tagging times regions is {sites}; the most that can be simulated is "
                f"{limits.MAX_SIMULATED_SITES}."
            )
        years, ages = kin_years(model), len(model.stock.ages)
        if years * min(years, ages) * ages > limits.MAX_SIMULATED_KIN_ROWS:
            raise DataError(
                f"{years} years of kin samples on {ages} ages are too many to simulate."
            )
        Footprint(
            memory_bytes=loop_bytes(model, procedure, record, replicates)
        ).require_within_limits()
        Monitoring(model, record, procedure.rule.sources(), Streams(0, 0, 1))
        if procedure.smoothing and model.final_year <= procedure.smoothing.from_year:
            raise DataError(
                f"The smoothing starts in {procedure.smoothing.from_year}, after the model ends. "
                "Use a model in calendar years, or set smoothing to null."
            )
        if (start := procedure.start_year) and start > decision_years(
            model, procedure, record
        ).start:
            raise DataError(f"Its start_year, {start}, is after the model's first decision.")
        for name in weighed_by_cv(procedure):
            if model.sampling.series[name].stated_cv is None:
                path = model.sampling.path_of(name)
                raise DataError(
                    f"The procedure weighs by CVs, so the model needs {path}.stated_cv."
                )
        if tags := tag_estimator(procedure):
            tags[0].check_regions(model.stock.region_names)


def block_seconds(model: OperatingModel, procedure: Procedure | None = None) -> float:
    """A rough guess at one block's run time, to size shards and to refuse absurd jobs."""
    stock = model.stock
    regions, cells = len(stock.regions), len(stock.ages) * len(stock.biology.sexes)
    seconds = 0.02 + len(model.years) * (4e-4 + 2.5e-6 * regions * cells)
    if procedure is None:
        return seconds
    years = tag_years(model, Record())
    seconds += (years * regions) ** 2 * (1e-5 + 1e-7 * cells)
    decisions = -(-model.projection_years // procedure.interval)
    years = years if "tags" in procedure.rule.sources() else kin_years(model)
    fitted = max(years - model.projection_years // 2, 0)
    return seconds + decisions * procedure.rule.fit_seconds(fitted, regions)


def joined(parts: Iterable[Any], names: Iterable[str]) -> Arrays:
    """The named arrays of several blocks or shards, end to end. One that some lack is dropped."""
    columns: dict[str, list[Any]] = {name: [] for name in names}
    for part in parts:
        # A job that was begun before an upgrade may have shards from both sides of it.
        columns = {name: column for name, column in columns.items() if name in part}
        for name, column in columns.items():
            column.append(part[name])
    return {name: np.concatenate(columns.pop(name)) for name in list(columns)}
