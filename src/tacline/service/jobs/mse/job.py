"""The `mse` job: procedures against an operating model, under robustness scenarios."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from itertools import product
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.evaluation.choosing.comparison import USUAL, Comparison, Samples, compare
from tacline.core.evaluation.choosing.conclusion import Wording
from tacline.core.evaluation.choosing.measures import Performance
from tacline.core.evaluation.loop import closed_loop, decision_years
from tacline.core.evaluation.msy import NO_MSY, Msy
from tacline.core.evaluation.statistics import (
    definitions,
)
from tacline.core.findings import on_changes, on_tests
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import tacs_already_set
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.streams import Streams, block_count
from tacline.core.review.checks import ReviewSettings
from tacline.core.specs.base import Label
from tacline.service.errors import at_field
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.jobs.mse.evaluating import evaluations
from tacline.service.jobs.mse.sizing import sized
from tacline.service.results.mse import Evaluation, Mse
from tacline.service.work.aiming import AimingJob
from tacline.service.work.document import Report
from tacline.service.work.examples import example
from tacline.service.work.footprint import Footprint
from tacline.service.work.histories import Starts, sampled
from tacline.service.work.inputs import Arrays, Inputs, Outputs
from tacline.service.work.kind import Payload, Round
from tacline.service.work.mse_shards import (
    Gathered,
    stored_msy,
    together,
)
from tacline.service.work.references import GoalsOrFishery, ProcedureOrReference
from tacline.service.work.simulation import (
    block_seconds,
    block_width,
    check_pairing,
    joined,
)
from tacline.service.work.testing import Judging

_MSY_SECONDS = 0.3  # for a block of draws, in one regime
_GROUP_SECONDS = 2.0  # for a block of all the procedures in one shard


class MseJob(AimingJob):
    """Test procedures against an operating model.

    The unchanged model always runs, as `base` unless you give a scenario with no changes.
    """

    result_type = Mse
    keeps_outputs = True
    title = "MSE"
    examples = {
        "mse": example(
            "A procedure under three scenarios",
            operating_model={"preset": "macquarie-example"},
            procedures={"MP1": {"preset": "macquarie-mp1"}},
            scenarios={
                "more deaths": {"from_year": 25, "scale": {"stock.natural_mortality": 1.2}},
                "bad luck": "low_recruitment+overcatch",
            },
            replicates=100,
            seed=1,
        )
    }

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
        return sized(self, self._shapes, checking)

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
            if drawn:
                shards += self.shards(
                    _MSY_SECONDS * len({*Timeline(model).regimes()}), msy=scenario
                )
            else:
                shards.append({"msy": scenario, "blocks": [0, 1]})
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

    @classmethod
    def report(cls, result: Mse, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.mse.report import evaluation_report

        return evaluation_report(result, job_id, inputs)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Mse:
        model, found = self.operating_model, self.findings(inputs)
        results, samples, judged = list[Evaluation](), dict[tuple[str, str], Arrays](), {}
        msy = {name: stored_msy(outputs, name) for name in self.models()}
        for label, procedure in self.procedures.items():
            record = self.record(inputs, procedure)
            judging = Judging(model, procedure, record, label)
            for evaluation, performance in evaluations(self, outputs, label, record, msy, judging):
                results.append(evaluation)
                samples[label, evaluation.scenario] = self.samples(performance)
            judged[label] = self.judged(judging, self.objectives)
        set_aside = {label: each.set_aside for label, each in judged.items() if each.set_aside}
        own = [warning for each in judged.values() for warning in each.warnings]
        if len(set_aside) < len(judged):  # the other procedures' figures stand
            own = [each.but(level="serious") if each.level == "unusable" else each for each in own]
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
            comparison=self.comparison(samples, set_aside),
            target=self.statistics.target or at_msy,
            model_checks=found.comparisons,
        ).warn(
            *(each for each in own if each.code == on_tests.NOT_A_CANDIDATE.name),
            *found.warnings,
            *own,
            *self.scenario_warnings(inputs, found.warnings),
            *self._msy_notes(msy),
        )

    def _msy_notes(self, msy: Mapping[str, Msy | None]) -> Iterator[Warned]:
        relied_on = any(m.needs_msy(self.statistics) for m in self.measures(self.objectives, ()))
        for (name, each), model in zip(msy.items(), self.models().values(), strict=True):
            if each and not each.exists:
                yield on_tests.NO_MSY(f"{name}: {NO_MSY}")
            elif each and each.is_capped(model):
                yield on_changes.MSY_AT_THE_CAP(
                    f"{name}: Yield is still rising at max_harvest_rate, so the statistics on MSY "
                    "refer to that rate."
                ).serious_if(relied_on)

    def samples(self, found: Performance) -> Arrays:
        """Each replicate's value of the statistics that are compared."""
        usual = (*USUAL, *["kobe_green"] * bool(found.msy and found.msy.exists))
        return {m.text: m.sample(found) for m in self.measures(self.objectives, usual)}

    def comparison(
        self, samples: Samples, set_aside: Mapping[str, str] | None = None
    ) -> Comparison:
        words = self.words(self.measures(self.objectives, (*USUAL, "kobe_green")))
        final_year = self.operating_model.final_year
        found = compare(samples, self.objectives, self, words, final_year, set_aside)
        found.finding = Wording(found, final_year).finding()
        return found
