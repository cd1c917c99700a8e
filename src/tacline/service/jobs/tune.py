"""The `tune` job: find the value of one parameter at which a procedure meets an objective."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.evaluation.loop import closed_loop, decision_years
from tacline.core.evaluation.optimising.space import takes_only_whole
from tacline.core.evaluation.tuning import (
    Objective,
    Trial,
    best_trial,
    bracket,
    meets,
    next_value,
    widened,
)
from tacline.core.findings import on_tests
from tacline.core.model.doubts import Findings
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.overrides import with_set
from tacline.core.model.projection import project
from tacline.core.model.record import Record
from tacline.core.model.scenarios import BASE
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.procedures.procedure import Procedure
from tacline.core.replicates.streams import Streams, block_count
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import locate, with_changes
from tacline.service.errors import at_field, invalid
from tacline.service.results.tune import Tuning
from tacline.service.work.document import Report
from tacline.service.work.examples import example
from tacline.service.work.inputs import Arrays, Inputs, Outputs
from tacline.service.work.kind import Payload, Round
from tacline.service.work.mse_shards import Gathered, stored
from tacline.service.work.references import ProcedureToTune
from tacline.service.work.simulation import (
    block_seconds,
    block_width,
    check_model,
    check_pairing,
    joined,
)
from tacline.service.work.testing import Judging, TestingJob

_IN_MODEL = "operating_model."
_USUAL_TRIALS = 8


class TuneJob(TestingJob):
    """Tune one parameter. Every trial meets the same random numbers."""

    result_type = Tuning
    examples = {
        "tune": example(
            "Tune a target to an even chance of 50% depletion",
            operating_model={"preset": "macquarie-example"},
            procedure={"preset": "macquarie-mp1"},
            parameter="rule.target",
            bounds=[0.02, 0.05],
            objective={"depletion": 0.5, "year": 41, "probability": 0.5},
            replicates=100,
            seed=1,
        )
    }

    kind: Literal["tune"] = "tune"
    procedure: ProcedureToTune
    """The procedure to tune: in full, by id, or as a preset."""
    parameter: str
    """The parameter to tune: a dotted path into the procedure, or into the model if it starts with
    `operating_model.`."""
    bounds: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """The lowest and highest value to try. Without them, the search widens from the present value.
    Unit: the quantity's."""
    objective: Objective
    """The depletion, year and probability to meet."""
    tolerance: Annotated[float, Field(gt=0, lt=0.5)] = 0.002
    """How near the objective's probability is near enough. It is never taken as finer than half a
    replicate. Unit: probability."""

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        model = self.operating_model
        with at_field("procedure"):
            first = decision_years(model, self.procedure, self.record(inputs))[0]
        if not first < self.objective.year <= model.final_year:
            span = f"{first + 1} to {model.final_year}"
            raise invalid(f"A TAC affects depletion only in {span}.", field="objective.year")
        with at_field("parameter"):
            now = self._current()
        if isinstance(now, bool) or not isinstance(now, int | float | None):
            raise invalid(f"It is not a number, but {now!r}.", field="parameter")
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise invalid("The lower bound must come first.", field="bounds")
        if not self.bounds and now is None:
            raise invalid(
                "The parameter has no value to start from, so give bounds.", field="bounds"
            )
        for bound in self._start():
            with at_field("bounds"):
                changed, procedure = self._at(bound)
            if changed.years != model.years:
                raise invalid("The model's years cannot be tuned.", field="parameter")
            check_model(changed, inputs, "bounds")
            with at_field("procedure"):
                record = self.record(inputs, procedure.ready())
            check_pairing(changed, procedure, record, "procedure", self.replicates)

    def variants(self) -> list[OperatingModel]:
        return [self.operating_model] * (2 if self.bounds else 3)

    def cost(self) -> float:
        seconds = block_seconds(self.operating_model, self.procedure)
        return seconds * block_count(self.replicates) * _USUAL_TRIALS

    def plan(self) -> Round:
        return self._round([], self._start())

    def _start(self) -> list[float]:
        if self.bounds:
            return self.bounds
        now = self._current()
        assert isinstance(now, int | float)
        return [float(now), *self._widened([float(now)], [])]

    def _widened(self, values: list[float], trace: list[Trial]) -> list[float]:
        def sound(value: float) -> bool:
            with suppress(DataError):
                model = self._at(value)[0]
                Timeline(model).check()
                return model.years == self.operating_model.years
            return False

        return widened(self.objective, values, trace, sound, whole=self._whole())

    def run(self, shard: Payload, inputs: Inputs) -> Arrays:
        model, procedure = self._at(shard["value"])
        record, year = self.record(inputs, procedure), self.objective.year
        # A trial of a model's parameter has a history of its own.
        shared = partial(inputs.starts(self).closed_loop, "base")
        loop = closed_loop if self.parameter.startswith(_IN_MODEL) else shared
        if "scenario" in shard:
            whole = Gathered()
            for streams in self.streams(shard):
                whole.add(loop(model, procedure, record, streams))
            return whole.arrays()
        runs = (loop(model, procedure, record, s, until=year).run for s in self.streams(shard))
        parts = ({"depletion": run.depletion[:, -1], "failed": run.failed} for run in runs)
        return joined(parts, ("depletion", "failed"))

    @classmethod
    def report(cls, result: Tuning, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.simulations import tuning_report

        return tuning_report(result)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Tuning | Round:
        trace = [Trial(**trial) for trial in state["trace"]]
        tolerance = max(self.tolerance, 0.5 / self.replicates)
        if not state["values"]:
            return self._result(trace, tolerance, outputs, inputs)
        for value in state["values"]:
            found = joined(outputs.each(value=value), ("depletion", "failed"))
            trace.append(
                Trial.of(self.objective, value, found["depletion"], found["failed"].mean())
            )
        ordered, pair = trace, state.get("pair")
        if not (
            self.bounds
            or pair
            or meets(self.objective, best_trial(self.objective, trace), tolerance)
        ):
            values, pair = [trial.value for trial in trace], bracket(self.objective, trace)
            if not pair and (more := self._widened(values, trace)):
                return self._round(trace, more)
            pair = pair or [min(values), max(values)]
        if pair:
            ordered = [
                *(t for value in pair for t in trace if t.value == value),
                *(t for t in trace if pair[0] < t.value < pair[1]),
            ]
        try:
            value = next_value(self.objective, ordered, tolerance, whole=self._whole())
        except DataError as error:
            said = (
                str(error) if self.bounds else str(error).replace("The bounds", "The values tried")
            )
            cause = self._why_unmet(ordered, said, self.record(inputs))
            doubts = self._findings_at(trace[0].value, inputs).warnings
            raise DataError(
                " ".join([cause, *(each for each in doubts if each.is_grave)])
            ) from error
        if value is not None:
            return self._round(trace, [value], pair)

        # The trials stop in the objective's year, so the best is now run to the end, as an MSE would.
        whole = {"procedure": "", "scenario": BASE, "export": False}
        shards = self._shards(value=best_trial(self.objective, trace).value, **whole)
        return Round(shards, {"trace": [trial.model_dump() for trial in trace], "values": []})

    def _result(
        self, trace: list[Trial], tolerance: float, outputs: Outputs, inputs: Inputs
    ) -> Tuning:
        best = best_trial(self.objective, trace)
        model, procedure = self._at(best.value)
        checked = self._findings_at(best.value, inputs)
        judging = Judging(model, procedure, self.record(inputs, procedure))
        judging.add(BASE, stored(outputs, "", BASE)[0], outputs)
        judged = judging.verdict(self.candidates, {BASE: 1.0}, ())
        warnings = [*checked.warnings, *judged.warnings]
        if not (close := meets(self.objective, best, tolerance)):
            words = (
                f"No value meets the objective within {tolerance:g}: the probability jumps past "
                f"it. The nearest is {best.achieved:.3f}."
            )
            # A miss that another seed would hide does not matter.
            near = meets(self.objective, best, best.monte_carlo_error)
            warnings.append(on_tests.OBJECTIVE_MISSED(words).serious_if(not near))
        elif not meets(self.objective, best, self.tolerance):
            words = (
                f"With {self.replicates} replicates the probability moves in steps of "
                f"{1 / self.replicates:.3g}, so {best.achieved:.3f} is the nearest to the objective."
            )
            warnings.append(on_tests.COARSE_PROBABILITY(words))
        return Tuning(
            parameter=self.parameter,
            value=best.value,
            achieved=best.achieved,
            monte_carlo_error=best.monte_carlo_error,
            within_tolerance=close and not judged.set_aside,
            set_aside=judged.set_aside,
            objective=self.objective,
            procedure=procedure,
            trace=trace,
            model_checks=checked.comparisons,
        ).warn(*warnings)

    def _findings_at(self, value: float, inputs: Inputs) -> Findings:
        model, _ = self._at(value, inputs)
        return self.model_copy(update={"operating_model": model}).findings(inputs)

    def _why_unmet(self, trace: list[Trial], unbracketed: str, record: Record) -> str:
        """Wider bounds are the wrong advice where the stock or the data are the cause."""
        aim, (low, high) = self.objective, trace[:2]
        if not self.parameter.startswith(_IN_MODEL):
            model = self.operating_model
            world = World(model, record, Streams.of_job(self.seed, 0, self.replicates))
            depletion = project(world, record, lambda _, tac: 0 * tac, until=aim.year)["depletion"]
            if (rested := (depletion[:, -1] > aim.depletion).mean()) < aim.probability:
                start = np.median(depletion[:, len(model.history_years)])
                return (
                    f"No procedure can meet the objective. The history leaves depletion at {start:.3f} "
                    f"in {model.first_tac_year}, and even with no catch the chance that it is above "
                    f"{aim.depletion:g} in {aim.year} is {rested:.2f}."
                )
        if failed := min(low.failed_fit_share, high.failed_fit_share):
            return f"{unbracketed} At least {failed:.0%} of decisions failed and kept the old TAC."
        if low.depletion == high.depletion:
            return f"{unbracketed} Between them the parameter has no effect, or a limit hides it."
        return unbracketed

    def _round(
        self, trace: list[Trial], values: list[float], pair: list[float] | None = None
    ) -> Round:
        done = len(trace) + len(values)
        return Round(
            [shard for value in values for shard in self._shards(value=value)],
            {"trace": [trial.model_dump() for trial in trace], "values": values, "pair": pair},
            progress=done / max(_USUAL_TRIALS, done + 1),
        )

    def _shards(self, **labels: object) -> list[Payload]:
        model, procedure = self.operating_model, self.procedure
        return self.shards(
            block_seconds(model, procedure), block_width(model, [procedure]), **labels
        )

    def _current(self) -> object:
        path = self.parameter.removeprefix(_IN_MODEL)
        spec = self.procedure if path == self.parameter else self.operating_model
        return locate(spec.model_dump(mode="json"), path)[1]

    def _at(self, value: float, inputs: Inputs | None = None) -> tuple[OperatingModel, Procedure]:
        path = self.parameter.removeprefix(_IN_MODEL)
        change = {path: int(value) if value.is_integer() else value}
        if path == self.parameter:
            return self.operating_model, with_changes(self.procedure, change)
        return with_set(
            self.operating_model, change, inputs.record if inputs else None
        ), self.procedure

    def _whole(self) -> bool:
        now = self._current()
        near = [*(self.bounds or ()), *([now] if isinstance(now, int | float) else [])]
        return takes_only_whole(self._at, near)
