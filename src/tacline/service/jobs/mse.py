"""The `mse` job: procedures against an operating model, under robustness scenarios."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Annotated, Literal, Protocol

import numpy as np
from pydantic import Field

from tacline.core.evaluation.bias import EstimatorBias, estimator_bias
from tacline.core.evaluation.choosing.comparison import USUAL, Comparison, Samples, compare
from tacline.core.evaluation.choosing.finding import Wording
from tacline.core.evaluation.choosing.measures import Performance
from tacline.core.evaluation.loop import closed_loop, decision_years, reviewed_years
from tacline.core.evaluation.msy import NO_MSY, Msy
from tacline.core.evaluation.pairing import pairing_notes
from tacline.core.evaluation.statistics import (
    Statistics,
    Trajectories,
    definitions,
    summarise,
    what_happened,
)
from tacline.core.evaluation.status import against_msy
from tacline.core.model.effects import same
from tacline.core.model.findings import scenario_notes
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record, tacs_already_set
from tacline.core.model.timeline import Timeline
from tacline.core.procedures.procedure import Procedure
from tacline.core.review.assessed import Simulated
from tacline.core.review.bands import Detection, detection
from tacline.core.review.checks import ReviewSettings
from tacline.core.review.indicators import watched
from tacline.core.review.meta_rules import Tested
from tacline.core.spec import DataError, Label, Output
from tacline.core.streams import Streams, block_count
from tacline.core.summaries import Band
from tacline.service.errors import at_field
from tacline.service.ingest.export import simulated_tables
from tacline.service.references import GoalsOrFishery, ProcedureOrReference
from tacline.service.work.aiming import AimingJob
from tacline.service.work.footprint import Footprint, export
from tacline.service.work.inputs import Arrays, Inputs, Outputs
from tacline.service.work.kind import Payload, Round
from tacline.service.work.mse_shards import (
    Gathered,
    Kept,
    read_kept,
    stored,
    stored_failures,
    stored_msy,
    together,
)
from tacline.service.work.simulation import (
    ModelResult,
    block_seconds,
    block_width,
    check_pairing,
    joined,
)
from tacline.service.work.starts import Starts, sampled

_MSY_SECONDS = 0.3  # for a block of draws
_GROUP_SECONDS = 2.0  # for a block of all the procedures in one shard


class Evaluation(Output):
    """One procedure under one scenario."""

    procedure: str
    """The procedure's label."""
    scenario: str
    """The scenario's label."""
    decision_years: list[int]
    """The years for which the procedure set a new TAC. Unit: year."""
    statistics: Statistics
    """How the procedure performed."""
    monte_carlo_error: dict[str, float]
    """The standard error of each probability in `statistics`. Unit: probability."""
    trajectories: Trajectories
    """The stock, the TAC and the catch, year by year."""
    detection: Detection | None
    """How soon the meta-rules would notice the scenario; null under 40 replicates, or with no
    indicator."""
    estimator_bias: list[EstimatorBias] = []
    """Each estimate that the rule reads, against the simulated truth."""
    warnings: list[str]
    """What went far from plan, such as a collapse or failed fits."""


class Mse(ModelResult):
    """How each procedure performed under each scenario."""

    replicates: int
    """The simulations of each procedure under each scenario. Unit: count."""
    seed: int
    """The seed of the random numbers. Unit: none."""
    limit: float
    """The depletion that `risk` refers to. Unit: share of unfished."""
    mid_year: int
    """The year that `depletion_mid` refers to. Unit: year."""
    final_year: int
    """The year after the projection, which `depletion_final` refers to. Unit: year."""
    tacs_already_set: dict[str, float] = {}
    """By year: the dataset's TACs that were fished before the first decision. Unit: tonnes."""
    results: list[Evaluation]
    """One entry for each procedure and scenario."""
    definitions: dict[str, str]
    """The meaning of each statistic, by its name."""
    comparison: Comparison | None = None
    """The procedures against the objectives and each other. Null in a result that 0.1.0 stored."""
    target: float | None = None
    """The depletion that `year_of_target` refers to; by default, the median of that at MSY.
    Unit: share of unfished."""

    def summary(self) -> Payload | None:
        found = self.comparison
        if not (found and found.objectives):
            return None
        return {"meeting_all": found.meeting_all, "outcome": found.finding[0]}


class MseJob(AimingJob):
    """Test procedures against an operating model.

    The unchanged model always runs, as `base` unless you give a scenario with no changes.
    """

    result_type = Mse
    keeps_outputs = True

    kind: Literal["mse"] = "mse"
    procedures: Annotated[dict[Label, ProcedureOrReference], Field(min_length=1, max_length=50)]
    """The procedures to test, by your label for each: in full, by id, or as a preset."""
    objectives: GoalsOrFishery = []
    """What a procedure should achieve. Those that do are ranked, by default on `mean_catch`."""
    review: ReviewSettings = ReviewSettings()
    """The thresholds behind `detection`."""
    runs: Annotated[int, Field(ge=0, le=50)] = 5
    """How many single replicates the trajectories show. Unit: count."""
    export_replicates: Annotated[int, Field(ge=0, le=10)] = 0
    """How many replicates' simulated data to keep as tables. Unit: count."""

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        decided = []
        for label, procedure in self.procedures.items():
            with at_field(f"procedures.{label}"):
                record = self.record(inputs, procedure)
            for model, _ in self._shapes:
                check_pairing(model, procedure, record, f"procedures.{label}", self.replicates)
            decided.append(decision_years(self.operating_model, procedure, record))
        self.check_goals(self.objectives, "objectives", decided)

    @cached_property
    def _shapes(self) -> list[tuple[OperatingModel, int]]:
        """Each different unfished model, and how many scenarios have it. One may alter the sizes."""
        found: list[tuple[OperatingModel, int]] = []
        for at, (scenario, model) in enumerate(self.models().items()):
            with at_field(f"scenarios.{scenario}" if at else "operating_model"):
                base = Timeline(model).base.model
            if found and base == found[0][0]:
                found[0] = base, found[0][1] + 1
            else:
                found.append((base, 1))
        return found

    def footprint(self, inputs: Inputs) -> Footprint:
        checking = super().footprint(inputs)
        checking.require_within_limits()  # before any model is built
        model, cells = self.operating_model, len(self.procedures) * len(self.models())
        years, ahead, asked = len(model.years), model.projection_years + 20, self.statistics
        exports = [
            (export(shape, Record(), min(self.export_replicates, self.replicates)), count)
            for shape, count in self._shapes
        ]
        loops = sum(
            count * block_seconds(shape, procedure)
            for shape, count in self._shapes
            for procedure in self.procedures.values()
        )
        # The yearly series, the indicators, and what each decision leaves.
        regions = len(model.stock.regions)
        most_watched = max(len(watched(each)) for each in self.procedures.values())
        replicate = (
            (52 + 4 * regions) * years
            + 16 * ahead * len(model.sampling.reviewed())
            + 8 * ahead * (2 + most_watched)
        )
        replicate += (
            40 * model.projection_years // min(p.interval for p in self.procedures.values())
        )
        statistics = 200 + 8 * (
            len(asked.depletion_years) + 5 * len(asked.periods) + 3 * len(asked.growth_periods)
        )
        values = cells * (
            16 * years
            + (len(self.objectives) + 5) * 40
            + 4 * years * (8 + min(self.runs, self.replicates))
            + 8 * years * (1 + 2 * regions)
            + 5 * ahead
            + statistics
        )
        return replace(
            checking,
            cpu_seconds=loops * (block_count(self.replicates) + bool(self.export_replicates))
            + len(self.procedures) * sum(count * each.cpu_seconds for each, count in exports),
            memory_bytes=max(
                4 * replicate * self.replicates, *(each.memory_bytes for each, _ in exports)
            ),
            stored_bytes=cells * replicate * self.replicates
            + len(self.procedures) * sum(count * each.stored_bytes for each, count in exports),
            result_values=values,
        )

    def cost(self) -> float:
        seconds = sum(block_seconds(self.operating_model, p) for p in self.procedures.values())
        return seconds * (len(self.scenarios) + 1) * block_count(self.replicates)

    def plan(self) -> Round:
        shards: list[Payload] = []
        for (labels, seconds), scenario in product(self._groups(), self.models()):
            used = [self.procedures[label] for label in labels]
            width = min(block_width(shape, used) for shape, _ in self._shapes)
            who = {"procedures": labels} if labels[1:] else {"procedure": labels[0]}
            shards += self.shards(seconds, width, **who, scenario=scenario, export=False)
        for label, scenario in product(self.procedures, self.models()):
            cell = {"procedure": label, "scenario": scenario}
            shards += [cell | {"export": True}] * bool(self.export_replicates)
        for scenario, model in self.models().items():
            drawn = bool(model.uncertainty.paths())
            shards += (
                self.shards(_MSY_SECONDS, msy=scenario)
                if drawn
                else [{"msy": scenario, "blocks": [0, 1]}]
            )
        return Round(shards)

    def _groups(self) -> list[tuple[list[str], float]]:
        """Procedures that can share a history and a shard, and their seconds for a block."""
        model, alike = self.operating_model, defaultdict[object, list[str]](list)
        for label, procedure in self.procedures.items():
            alike[sampled(procedure, model.sampling.reviewed())].append(label)
        costs = {label: block_seconds(model, each) for label, each in self.procedures.items()}
        groups: list[list[str]] = []
        for labels in alike.values():
            cheapest, *others = sorted(labels, key=costs.__getitem__)
            groups.append([cheapest])
            for label in others:
                if sum(costs[each] for each in (*groups[-1], label)) > _GROUP_SECONDS:
                    groups.append([])
                groups[-1].append(label)
        return [(group, sum(costs[label] for label in group)) for group in groups]

    def run(self, shard: Payload, inputs: Inputs) -> Arrays:
        if "msy" in shard:
            points = [
                vars(Msy.of(self.models()[shard["msy"]], each)) for each in self.streams(shard)
            ]
            return joined(points, points[0])
        scenario, labels = shard["scenario"], shard.get("procedures") or [shard["procedure"]]
        model, procedures = self.models()[scenario], [self.procedures[each] for each in labels]
        records = [self.record(inputs, procedure) for procedure in procedures]
        if shard["export"]:
            streams = Streams(self.seed, 0, min(self.export_replicates, self.replicates))
            sources = [source for source, spec in model.sampling if spec]
            outcome = closed_loop(model, procedures[0], records[0], streams, sources)
            tables = (simulated_tables(model, outcome, at) for at in range(streams.count))
            return {"tables": np.array([json.dumps(each).encode() for each in tables])}

        # Histories are kept past their block only if another shard may want them.
        starts = inputs.starts(self) if len(labels) < len(self.procedures) else Starts()
        loop = partial(starts.closed_loop, scenario) if len(self.procedures) > 1 else closed_loop
        gathered = [Gathered() for _ in labels]
        for streams in self.streams(shard):
            for procedure, record, own in zip(procedures, records, gathered, strict=True):
                own.add(loop(model, procedure, record, streams, model.sampling.reviewed()))
        return gathered[0].arrays() if "procedure" in shard else together(gathered)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Mse:
        model, found = self.operating_model, self.findings(inputs)
        record, results = self.common_record(inputs)[0], list[Evaluation]()
        notes = [
            f"{scenario}: {note}"
            for scenario, changed in list(self.models().items())[1:]
            for note in scenario_notes(model, changed, record)
            if note not in found.warnings
        ]
        msy, samples = (
            {name: stored_msy(outputs, name) for name in self.models()},
            dict[tuple[str, str], Arrays](),
        )
        notes += [f"{name}: {NO_MSY}" for name, each in msy.items() if each and not each.exists]
        for label, procedure in self.procedures.items():
            record = self.record(inputs, procedure)
            notes += (f"{label}: {note}" for note in pairing_notes(model, procedure, record))
            for evaluation, performance in self._evaluations(outputs, label, record, msy):
                results.append(evaluation)
                samples[label, evaluation.scenario] = self.samples(performance)
        base = next(iter(msy.values()))
        at_msy = float(np.median(base.depletion)) if base and base.exists else None
        return Mse(
            replicates=self.replicates,
            seed=self.seed,
            limit=self.statistics.limit,
            mid_year=model.first_tac_year + model.projection_years // 2,
            final_year=model.final_year,
            tacs_already_set={str(y): tac for y, tac in tacs_already_set(model, record).items()},
            results=results,
            definitions=definitions(),
            comparison=self.comparison(samples),
            target=self.statistics.target or at_msy,
            model_checks=found.comparisons,
            warnings=[
                *found.warnings,
                *notes,
                *(f"{r.procedure}, {r.scenario}: {note}" for r in results for note in r.warnings),
            ],
        )

    def samples(self, found: Performance) -> Arrays:
        """Each replicate's value of the statistics that are compared."""
        usual = (*USUAL, *["kobe_green"] * bool(found.msy and found.msy.exists))
        return {m.text: m.sample(found) for m in self.measures(self.objectives, usual)}

    def comparison(self, samples: Samples) -> Comparison:
        words = self.words(self.measures(self.objectives, (*USUAL, "kobe_green")))
        found = compare(samples, self.objectives, self, words, self.operating_model.final_year)
        found.finding = Wording(found, self.operating_model.final_year).finding()
        return found

    def _evaluations(
        self, outputs: Outputs, procedure: str, record: Record, msy: dict[str, Msy | None]
    ) -> Iterator[tuple[Evaluation, Performance]]:
        base = None
        years = reviewed_years(self.operating_model, self.procedures[procedure])
        decided = decision_years(self.operating_model, self.procedures[procedure], record)
        for scenario in self.models():
            kept = read_kept(outputs, procedure, scenario)
            base = base or kept
            noticed = detection(base.indicators, kept.indicators, years, self.review)
            done = Performance(
                self.operating_model, kept.run, decided, self.statistics, msy[scenario]
            )
            found = self._evaluate(outputs, procedure, scenario, kept, done, noticed)
            if kept is not base and same(kept.run, base.run):
                found.warnings.append(
                    "The scenario has no effect on this procedure's TACs or the stock."
                )
            yield found, done

    def _evaluate(
        self,
        outputs: Outputs,
        procedure: str,
        scenario: str,
        shards: Kept,
        done: Performance,
        noticed: Detection | None,
    ) -> Evaluation:
        model, run, decided, msy = done.model, done.run, done.decided, done.msy
        statistics, errors = summarise(self.statistics, model, run, decided, msy)
        paths = Trajectories.of(model, vars(run), self.runs)
        if msy and msy.exists:
            paths.biomass_over_msy, paths.harvest_rate_over_msy = (
                Band.of(each, 0) for each in against_msy(run, msy)
            )
        can_reopen = not self.procedures[procedure].must_scale
        failures = stored_failures(outputs, procedure, scenario) if run.failed.any() else Counter()
        kept = (f"{n} decisions kept the old TAC. {why}" for why, n in failures.most_common(5))
        return Evaluation(
            procedure=procedure,
            scenario=scenario,
            decision_years=list(decided),
            statistics=statistics,
            monte_carlo_error=errors,
            trajectories=paths,
            detection=noticed,
            estimator_bias=estimator_bias(shards.errors),
            warnings=[*what_happened(model, run, can_reopen=can_reopen), *kept],
        )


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
        same = (
            label for label, tested in job.procedures.items() if tested.same_as(question.procedure)
        )
        label = question.reference_procedure or next(same, None)
        if label is None and len(job.procedures) == 1:
            [label] = job.procedures
        if label not in job.procedures:
            raise DataError(f"Set reference_procedure to one of {', '.join(job.procedures)}.")
        return cls(job_id, job, label)

    def tested(self, inputs: Inputs) -> Tested:
        model, procedure = self.job.operating_model, self.job.procedures[self.label]
        base, years = next(iter(self.job.models())), reviewed_years(model, procedure)
        run, indicators = stored(inputs.outputs(self.job_id), self.label, base)
        stock = Simulated(model, run.depletion, run.recruits)
        return Tested(self.label, procedure, model, self.job.replicates, years, indicators, stock)
