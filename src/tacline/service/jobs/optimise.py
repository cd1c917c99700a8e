"""The `optimise` job: the parameters that do best on one statistic, subject to objectives."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.evaluation.choosing.candidates import FAILED, UNCAUGHT
from tacline.core.evaluation.choosing.comparison import USUAL, Scoring
from tacline.core.evaluation.choosing.measures import Measure, Performance
from tacline.core.evaluation.loop import decision_years
from tacline.core.evaluation.msy import Msy
from tacline.core.evaluation.optimising.frontier import spread_out, unbeaten
from tacline.core.evaluation.optimising.problem import Problem, Trial, key
from tacline.core.evaluation.optimising.search import Search
from tacline.core.evaluation.optimising.space import Space, takes_only_whole
from tacline.core.evaluation.pairing import real_advice_notes
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned
from tacline.core.procedures.procedure import Procedure
from tacline.core.replicates.streams import BLOCK_SIZE, block_count
from tacline.core.specs.base import DataError, Label
from tacline.core.specs.paths import locate, with_changes
from tacline.service.errors import at_field, invalid
from tacline.service.results.optimum import Optimum, Values
from tacline.service.results.optimum_account import Account, frontier_gains
from tacline.service.work.aiming import AimingJob
from tacline.service.work.document import Report
from tacline.service.work.examples import example
from tacline.service.work.footprint import Footprint
from tacline.service.work.inputs import Arrays, Inputs, Outputs
from tacline.service.work.kind import Payload, Round
from tacline.service.work.mse_shards import Gathered, stored
from tacline.service.work.references import GoalsOrFishery, ProcedureToTune
from tacline.service.work.simulation import (
    block_seconds,
    block_width,
    check_pairing,
    cut,
    joined,
    streams_of,
)
from tacline.service.work.testing import Judging

Bounds = Annotated[
    list[Annotated[float, Field(ge=-1e12, le=1e12)]], Field(min_length=2, max_length=2)
]
_FRONTIER_POINTS, _FRONTIER_REPLICATES = 12, 300
_FRESH = 1_000_003  # added to the seed
_SHARD_SECONDS = 1.5


class OptimiseJob(AimingJob):
    """Search a procedure's parameters, and confirm the best on fresh replicates."""

    result_type = Optimum
    examples = {
        "optimise": example(
            "The most catch that leaves half of the stock",
            operating_model={"preset": "macquarie-example"},
            procedure={"preset": "constant-catch"},
            parameters={"rule.tac_t": [200, 800]},
            maximise="mean_catch",
            subject_to=[{"statistic": "depletion_final", "at_least": 0.5}],
            effort=0.4,
            replicates=40,
            seed=1,
        )
    }

    kind: Literal["optimise"] = "optimise"
    procedure: ProcedureToTune
    """The procedure whose parameters are searched: in full, by id, or as a preset."""
    parameters: Annotated[dict[Label, Bounds], Field(min_length=1, max_length=10)]
    """From a dotted path into the procedure to its lowest and highest value. Unit: the quantity's."""
    whole: Annotated[list[Label], Field(max_length=10)] = []
    """Paths to keep to whole numbers. One that can take nothing else need not be listed."""
    subject_to: GoalsOrFishery = []
    """The objectives that must hold."""
    margin: Annotated[float, Field(ge=0, le=5)] = 0.5
    """How far inside each bound the search keeps, so that the objective holds on fresh replicates.
    Unit: standard errors."""
    effort: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    """A factor on the number of trials. Unit: none."""

    @model_validator(mode="after")
    def _aimed(self) -> Self:
        if not (self.maximise or self.minimise):
            raise ValueError("give the statistic to maximise or to minimise")
        return self

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        model, start = self.operating_model, self._first
        ends = [self._at(values) for values in (*start[:1], *self._extremes(start))]
        decided = []
        for procedure in ends:
            with at_field("procedure"):
                record = self.record(inputs, procedure.ready())
            for scenario in self.models().values():
                check_pairing(scenario, procedure, record, "procedure", self.replicates)
            decided.append(decision_years(model, procedure, record))
        self.check_goals(self.subject_to, "subject_to", decided)

    def _extremes(self, start: list[list[float]]) -> Iterator[list[float]]:
        """The trials with the highest values, which are the likeliest to be too large to run."""
        yield from (start[at] for at in set(np.argmax(start, axis=0).tolist()))

    @cached_property
    def _search(self) -> Search:
        document, whole = self.procedure.model_dump(mode="json"), []
        for path in set(self.whole) - self.parameters.keys():
            raise invalid(f"{path!r} is not among the parameters.", field="whole")
        for path, (low, high) in self.parameters.items():
            with at_field(f"parameters.{path}"):
                now = locate(document, path)[1]
                if isinstance(now, bool) or not isinstance(now, int | float | None):
                    raise DataError(f"It is not a number, but {now!r}.")
                if low >= high:
                    raise DataError("The lower bound must come first.")
                whole.append(path in self.whole or self._takes_only_whole(path, now))
                if whole[-1] and not (low.is_integer() and high.is_integer()):
                    raise DataError("It is a whole number, so its bounds must be too.")
        low, high = np.array([*self.parameters.values()]).T
        return Search(Space(low, high, whole), self._sound, self.effort)

    def _takes_only_whole(self, path: str, now: float | None) -> bool:
        def build(value: float) -> Procedure:
            return with_changes(self.procedure, {path: int(value) if value.is_integer() else value})

        bounds = self.parameters[path]
        return takes_only_whole(build, [sum(bounds) / 2, *bounds, now or 0])

    @cached_property
    def _first(self) -> list[list[float]]:
        document, space = self.procedure.model_dump(mode="json"), self._search.space
        now = np.array([locate(document, path)[1] for path in self.parameters], dtype=float)
        inside = ((space.low <= now) & (now <= space.high)).all()
        found = self._search.first(space.values(space.points(now)).tolist() if inside else None)
        if not found:
            with at_field("parameters"):
                self._at(space.values(np.full(len(space), 0.5)).tolist())
            raise invalid("Hardly any values within the bounds go together.", field="parameters")
        for at, (path, bounds) in enumerate(self.parameters.items()):
            for bound in bounds:
                cases = [[*row[:at], bound, *row[at + 1 :]] for row in found]
                if not any(map(self._sound, cases)):
                    with at_field(f"parameters.{path}"):
                        self._at(cases[0])
        return found

    def _values(self, values: Sequence[float]) -> Values:
        pairs = zip(self.parameters, values, strict=True)
        return {path: int(x) if float(x).is_integer() else x for path, x in pairs}

    def _at(self, values: Sequence[float]) -> Procedure:
        return with_changes(self.procedure, self._values(values))

    def _sound(self, values: list[float]) -> bool:
        with suppress(DataError):
            return bool(self._at(values))
        return False

    @cached_property
    def _problem(self) -> Problem:
        return Problem(
            self, self.subject_to, [*self.models()], self.replicates, self.margin, self.candidates
        )

    @property
    def _measures(self) -> list[Measure]:
        return self.measures(self.subject_to, (*USUAL, "mean_tac", FAILED, UNCAUGHT))

    def _blocks(self) -> float:
        """That the whole job runs."""
        (screened, full), blocks = self._search.trials(), block_count(self.replicates)
        frontier = _FRONTIER_POINTS * min(blocks, block_count(_FRONTIER_REPLICATES))
        searched = len(self._problem.searched) * (screened + full * blocks + frontier)
        return searched + len(self.models()) * blocks + 2 * len(self.parameters)

    def footprint(self, inputs: Inputs) -> Footprint:
        checking = super().footprint(inputs)
        checking.require_within_limits()
        with at_field("reference_set"):
            seconds = self._blocks() * self._block_seconds(self._first)
        return Footprint(seconds, check_seconds=checking.check_seconds)

    def _block_seconds(self, trials: Sequence[Sequence[float]]) -> float:
        return float(np.mean([block_seconds(self.operating_model, self._at(v)) for v in trials]))

    def plan(self) -> Round:
        return self._round({"trials": [], "step": 0, "blocks": 0}, self._first, few=True)

    def _round(self, state: Payload, trials: list[list[float]], *, few: bool) -> Round:
        count = min(self.replicates, BLOCK_SIZE) if few else self.replicates
        shards = self._shards("search", trials, self._problem.searched, self.seed, count)
        blocks = state["blocks"] + len(trials) * len(self._problem.searched) * block_count(count)
        state = state | {"running": trials, "replicates": count, "blocks": blocks}
        return Round(shards, state, min(blocks / self._blocks(), 0.95))

    def _shards(
        self, part: str, trials: list[list[float]], scenarios: list[str], seed: int, count: int
    ) -> list[Payload]:
        """Trials that share a block and a scenario share its history, so they go together."""
        if not trials:
            return []
        width = block_width(self.operating_model, map(self._at, trials))
        seconds = self._block_seconds(trials)
        parts = cut(count, width, seconds)
        most = len(trials) if len(scenarios) * len(parts) % 2 == 0 else -(-len(trials) // 2)
        blocks = len(range(*parts[0]["blocks"]))
        size = min(max(round(_SHARD_SECONDS / seconds / blocks), 1), most)
        return [
            {"part": part, "scenario": scenario, "group": at, "trials": trials[at : at + size]}
            | {"seed": seed, "replicates": count, **where}
            for scenario, where, at in product(scenarios, parts, range(0, len(trials), size))
        ]

    def run(self, shard: Payload, inputs: Inputs) -> Arrays:
        model = self.models()[shard["scenario"]]
        width = len(range(*shard["blocks"]))
        [streams] = streams_of(shard, shard["seed"], shard["replicates"], width)
        measures, starts, found = self._measures, inputs.starts(self), {}
        msy = (
            Msy.of(model, streams) if any(m.needs_msy(self.statistics) for m in measures) else None
        )
        for at, values in enumerate(shard["trials"], shard["group"]):
            procedure = self._at(values)
            try:
                record = self.record(inputs, procedure)
                outcome = starts.closed_loop(shard["scenario"], model, procedure, record, streams)
                decided = decision_years(model, procedure, record)
                done = Performance(model, outcome.run, decided, self.statistics, msy)
                for measure in measures:
                    measure.check(model, decided)
                found[f"trial {at}"] = np.stack([m.sample(done) for m in measures], axis=1)
                if "export" in shard:  # the winner is kept whole, as an MSE would keep it
                    (whole := Gathered()).add(outcome)
                    found |= whole.arrays()
            except DataError as error:
                found[f"error {at}"] = np.array(str(error))
        return found

    def _scored(
        self, outputs: Outputs, part: str, scenarios: list[str], count: int
    ) -> Iterator[Scoring | str]:
        """Each trial's figures, or why it has none."""
        parts = {s: [dict(each) for each in outputs.each(part=part, scenario=s)] for s in scenarios}
        weights, names = self.weights([*self.models()]), [m.text for m in self._measures]
        for at in range(count):
            name, samples = f"trial {at}", {}
            errors = [
                p[f"error {at}"] for each in parts.values() for p in each if f"error {at}" in p
            ]
            for scenario, each in () if errors else parts.items():
                # A shard from before an upgrade may lack the last statistics.
                blocks = (dict(zip(names, p[name].T, strict=False)) for p in each if name in p)
                samples["", scenario] = joined(blocks, names)
            yield (
                str(errors[0])
                if errors
                else Scoring.of(samples, weights, self.operating_model.final_year)
            )

    def _trial(self, values: list[float], replicates: int, scored: Scoring | str) -> Trial:
        trial = {"values": values, "replicates": replicates, "figures": {}, "spreads": {}}
        if isinstance(scored, str):
            return trial | {"error": scored}
        held = self._problem.constraints
        kept = {(name, at) for _, goal, at in held for name in (goal.statistic, FAILED, UNCAUGHT)}
        found = {
            key(name, place): figure
            for (_, place, name), figure in scored.figures.items()
            if place is None or (name, place) in kept
        }
        figures, spreads = (
            {k: getattr(f, n) for k, f in found.items()} for n in ("value", "spread")
        )
        return trial | {"figures": figures, "spreads": spreads}

    @classmethod
    def report(cls, result: Optimum, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.optimum import optimum_report

        return optimum_report(result)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Optimum | Round:
        if "winner" in state and next(outputs.each(export=False), None) is None:
            return self._confirmation(state["trials"], state["winner"])  # planned before an upgrade
        if "winner" in state:
            return self._result(state, outputs, inputs)
        search, problem, running = self._search, self._problem, state["running"]
        scored = self._scored(outputs, "search", problem.searched, len(running))
        new = [self._trial(v, state["replicates"], s) for v, s in zip(running, scored, strict=True)]
        for trial in filter(problem.meets_goals, new):
            procedure = self._at(trial["values"])
            notes = real_advice_notes(
                self.operating_model, procedure, self.record(inputs, procedure)
            )
            trial["no_advice"] = self.candidates.lacks_real_advice(notes)
        trials = [*state["trials"], *new]
        if not any(trial["figures"] for trial in trials):
            raise DataError(f"No trial could be run. {trials[0]['error']}")
        tried, rounds = problem.all_tried(trials), search.screening_rounds
        for step in range(state["step"] + 1, rounds + search.full_rounds + 1):
            full = step > rounds or self.replicates <= BLOCK_SIZE
            if proposed := search.next(tried, full=full):
                return self._round(state | {"trials": trials, "step": step}, proposed, few=not full)
        ranked = [trials[tried.index(each)] for each in search.ranked(tried)]
        return self._confirmation(trials, next(filter(problem.feasible, ranked), ranked[0]))

    def _confirmation(self, trials: list[Trial], winner: Trial) -> Round:
        seed, few = self._confirmation_seed, min(self.replicates, BLOCK_SIZE)
        # Only trials that met the same replicates can be compared.
        screened = [t for t in trials if t["figures"] and t["replicates"] == few]
        gains = np.array([frontier_gains(trial["figures"]) for trial in screened])
        best = unbeaten(gains)
        edge = [screened[best[at]] for at in spread_out(gains[best], _FRONTIER_POINTS - 1)]
        edge = [winner, *(trial for trial in edge if trial["values"] != winner["values"])]
        reference = [*self.weights([*self.models()])]
        count = min(self.replicates, _FRONTIER_REPLICATES)
        confirming = self._shards(
            "winner", [winner["values"]], [*self.models()], seed, self.replicates
        )
        shards = [
            *(shard | {"procedure": "", "export": False} for shard in confirming),
            *self._shards("frontier", [trial["values"] for trial in edge], reference, seed, count),
            *self._shards("moved", self._moved(winner), self._problem.searched, self.seed, few),
        ]
        return Round(
            shards, {"trials": trials, "winner": winner, "edge": edge, "replicates": count}
        )

    def _moved(self, winner: Trial) -> list[list[float]]:
        """The winner, and then with each parameter in turn at each bound, where that can be built."""
        best, bounds = winner["values"], enumerate(self.parameters.values())
        moved = ([*best[:at], end, *best[at + 1 :]] for at, ends in bounds for end in ends)
        return [best, *(values for values in moved if values != best and self._sound(values))]

    def _parameter_notes(self, winner: Trial, outputs: Outputs) -> Iterator[Warned]:
        moved, space = self._moved(winner), self._search.space
        scored = self._scored(outputs, "moved", self._problem.searched, len(moved))
        best, *others = (self._trial(v, 0, s) for v, s in zip(moved, scored, strict=True))
        values, points = best["values"], space.points(np.array(best["values"]))
        for at, (path, (low, high)) in enumerate(self.parameters.items()):
            own = [trial["figures"] for trial in others if trial["values"][at] != values[at]]
            if own and all(figures == best["figures"] for figures in own):
                yield on_tests.SEARCH_UNGUIDED(
                    f"{path} made no difference at its bounds, so its value means nothing."
                )
            elif not 0.005 < points[at] < 0.995:
                step = 1 if space.whole[at] else (high - low) / 1000
                end, beyond = ("upper", high + step) if points[at] > 0.5 else ("lower", low - step)
                if self._sound([*values[:at], beyond, *values[at + 1 :]]):
                    yield on_tests.AT_A_BOUND(
                        f"{path} is at its {end} bound, {values[at]:g}, so a wider one may do better."
                    )

    @property
    def _confirmation_seed(self) -> int:
        return (self.seed + _FRESH) % 2**53

    def _result(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Optimum:
        model, winner, scenarios = self.operating_model, state["winner"], [*self.models()]
        [fresh] = self._scored(outputs, "winner", scenarios, 1)
        if isinstance(fresh, str):
            raise DataError(
                f"The best values, {self._values(winner['values'])}, fail on fresh replicates. {fresh}"
            )
        edge = self._scored(outputs, "frontier", [*self.weights(scenarios)], len(state["edge"]))
        account = Account(self._problem, self._values, self.words(self._measures), model.final_year)
        procedure, checked = self._at(winner["values"]), self.findings(inputs)
        frontier = account.frontier(zip(state["edge"], edge, strict=True), state["replicates"])
        judging = Judging(model, procedure, self.record(inputs, procedure))
        for scenario in scenarios:
            judging.add(scenario, stored(outputs, "", scenario)[0], outputs)
        judged, seed = self.judged(judging, self.subject_to), self._confirmation_seed
        found = account.optimum(
            state["trials"], winner, procedure, fresh, seed, frontier, judged.set_aside
        )
        found.model_checks = checked.comparisons
        return found.warn(
            *checked.warnings,
            *judged.warnings,
            *self._parameter_notes(winner, outputs),
            *self.scenario_warnings(inputs, checked.warnings),
        )
