"""The `ccamlr` job: the constant catch that meets the CCAMLR rule."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.evaluation.ccamlr import criterion_catch, critical_catches
from tacline.core.evaluation.mishaps import RARE
from tacline.core.evaluation.statistics import Trajectories
from tacline.core.findings import on_tests
from tacline.core.model.changes import Change
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.projection import project
from tacline.core.model.record import tacs_already_set
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.streams import block_count
from tacline.core.replicates.summaries import Distribution
from tacline.core.specs.base import DataError, Label, Spec, Tonnes
from tacline.service.errors import at_field
from tacline.service.results.ccamlr import Ccamlr, Criteria, SplitResult
from tacline.service.work.document import Report
from tacline.service.work.examples import example
from tacline.service.work.footprint import Footprint
from tacline.service.work.inputs import Arrays, Inputs, Outputs
from tacline.service.work.kind import Payload, Round
from tacline.service.work.simulation import (
    SimulationJob,
    block_seconds,
    check_model,
    joined,
)

Fraction = Annotated[float, Field(gt=0, lt=1)]
_PROJECTIONS_PER_SEARCH = 20
_YEARLY = ("depletion", "tac", "catch", "harvest_rate", "shortfall", "spawning_biomass", "unfished")


class Split(Spec):
    """How the catch is divided. A fleet that is named in neither field gets none."""

    fixed_t: dict[Label, Tonnes] = {}
    """The yearly catch that is set aside first, by fleet. Unit: tonnes."""
    shares: Annotated[dict[Label, Annotated[float, Field(ge=0, le=1e6)]], Field(min_length=1)]
    """Each fleet's part of what is left after the fixed catches. Unit: relative weight."""


class CcamlrJob(SimulationJob):
    """The lower of the constant catches that meet a target and a limit criterion."""

    result_type = Ccamlr
    title = "CCAMLR rule"
    examples = {
        "ccamlr": example(
            "The CCAMLR rule with a fixed catch for one fleet",
            operating_model={"preset": "macquarie-2017"},
            splits={
                "250 t, then 60:40": {
                    "fixed_t": {"AT longline": 250},
                    "shares": {"NMR longline": 60, "SMR longline": 40},
                }
            },
            replicates=100,
            seed=1,
        )
    }

    kind: Literal["ccamlr"] = "ccamlr"
    years: Annotated[int, Field(ge=1, le=100)] = 35
    """For how long the constant catch is projected. It replaces the model's `projection_years`.
    Unit: years."""
    target: Fraction = 0.5
    """The median depletion that is wanted at the end of the projection. Unit: share of unfished."""
    limit: Fraction = 0.2
    """The depletion that the stock should stay above throughout. Unit: share of unfished."""
    risk: Fraction = 0.1
    """The allowed chance that depletion ever falls under `limit`. Unit: probability."""
    splits: Annotated[dict[Label, Split], Field(max_length=30)] = {}
    """Ways to divide the catch among the fleets, by your label for each. By default, the model's
    own shares."""

    def models(self) -> dict[str, OperatingModel]:
        model = self.operating_model.model_copy(update={"projection_years": self.years})
        return {label: _divided(model, s) for label, s in self.splits.items()} or {"model": model}

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        for label, split in self.splits.items():
            with at_field(f"splits.{label}"):
                divided = _divided(self.operating_model, split)
            check_model(divided, inputs, f"splits.{label}")

    def variants(self) -> list[OperatingModel]:
        return [self.operating_model] * len(self.splits)

    def footprint(self, inputs: Inputs) -> Footprint:
        years = len(self.operating_model.history_years) + self.years + 1
        split = (40 + 4 * len(self.operating_model.stock.regions)) * years * self.replicates
        stored = split * max(len(self.splits), 1)
        return replace(super().footprint(inputs), memory_bytes=3 * split, stored_bytes=stored)

    def cost(self) -> float:
        return self._seconds() * block_count(self.replicates) * max(len(self.splits), 1)

    def plan(self) -> Round:
        shards = (self.shards(self._seconds(), split=label, tac=None) for label in self.models())
        return Round([shard for each in shards for shard in each], progress=0.9)

    def run(self, shard: Payload, inputs: Inputs) -> Arrays:
        model, record = self.models()[shard["split"]], self.record(inputs)
        worlds = (World(model, record, streams) for streams in self.streams(shard))
        if shard["tac"] is None:
            found = (critical_catches(world, self.target, self.limit) for world in worlds)
            return joined(({"target": t, "limit": li} for t, li in found), ("target", "limit"))

        def constant(year: int, tac: Floats) -> Floats:
            return np.full(len(tac), float(shard["tac"]))

        return joined((project(world, record, constant) for world in worlds), _YEARLY)

    @classmethod
    def report(cls, result: Ccamlr, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.simulations import ccamlr_report

        return ccamlr_report(result, job_id, inputs)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Ccamlr | Round:
        if not state:  # the second round projects under each TAC, to show what it does
            found = {label: self._criteria(label, outputs) for label in self.models()}
            seconds = self._seconds() / _PROJECTIONS_PER_SEARCH
            shards = (self.shards(seconds, split=label, tac=c.tac) for label, c in found.items())
            state = {label: criteria.model_dump() for label, criteria in found.items()}
            return Round([shard for each in shards for shard in each], state)

        checked = self.findings(inputs)
        splits, warnings = [], checked.warnings
        for label, model in self.models().items():
            yearly, start = joined(outputs.each(split=label), _YEARLY), len(model.history_years)
            short = yearly["shortfall"] > 0
            result = SplitResult(
                **state[label],
                split=label,
                depletion_final=Distribution.of(yearly["depletion"][:, -1]),
                risk=(yearly["depletion"][:, start + 1 :].min(1) < self.limit).mean(),
                shortfall_probability=short[:, start:-1].any(1).mean(),
                trajectories=Trajectories.of(model, yearly, 5),
            )
            splits.append(result)
            if uncaught := result.shortfall_probability:
                said = on_tests.TAC_NOT_CAUGHT(
                    f"{label}: in {uncaught:.1%} of replicates the TAC cannot be caught in full in "
                    "some year, so the criteria are met with less catch."
                )
                warnings.append(said if uncaught > RARE else said.but(level="note"))
            if not result.tac:
                words = f"{label}: the {result.binding} is missed even with no catch."
                warnings.append(on_tests.UNREACHABLE(words))
        already_set = tacs_already_set(model, self.record(inputs))
        return Ccamlr(
            **state[splits[0].split],
            splits=splits,
            tacs_already_set={str(year): tac for year, tac in already_set.items()},
            model_checks=checked.comparisons,
        ).warn(*warnings)

    def _criteria(self, label: str, outputs: Outputs) -> Criteria:
        critical = joined(outputs.each(split=label), ("target", "limit"))
        target, target_error = criterion_catch(critical["target"], 0.5)
        limit, limit_error = criterion_catch(critical["limit"], self.risk)
        by_limit = limit is not None and (target is None or limit < target)
        tac = limit if by_limit else target
        if tac is None:
            raise DataError(
                f"Under the split {label!r} no catch takes the stock to the target or the limit: "
                "too much of it is out of the fleets' reach."
            )
        return Criteria(
            tac=tac,
            binding="limit" if by_limit else "target",
            target_catch=target,
            limit_catch=limit,
            monte_carlo_error=limit_error if by_limit else target_error,
        )

    def _seconds(self) -> float:
        model = self.operating_model.model_copy(update={"projection_years": self.years})
        return _PROJECTIONS_PER_SEARCH * block_seconds(model) / 2


def _divided(model: OperatingModel, split: Split) -> OperatingModel:
    values = model.split_among(split.shares, split.fixed_t)
    return model.under([Change(from_year=model.first_tac_year, set=values)])
