"""The `assess` job: fit an operating model to a dataset.

Its rounds are the fit, any restarts, the refits of its diagnostics, and then those of the chains.
"""

import json
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from tacline.core.assessment import posterior, verdict
from tacline.core.assessment.diagnostics import (
    SAME_OBJECTIVE,
    Diagnostics,
    Peels,
    Profile,
    Restarts,
    lone_parameter,
    with_its_prior,
)
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.mcmc.chains import GROUP, WARM_UP_ROUNDS, Chains
from tacline.core.assessment.objective import Objective
from tacline.core.assessment.refits import Refit, bridge, held, restart
from tacline.core.assessment.spec import Fitting, Problem
from tacline.core.findings import on_fits
from tacline.core.findings.warned import NOT_WEIGHED, Warned
from tacline.core.model.record import with_standardised_sets
from tacline.core.specs.base import DataError
from tacline.service.errors import at_field, invalid
from tacline.service.results.assessment import Assessed, Findings, assessed
from tacline.service.work.document import Report
from tacline.service.work.examples import STOCK, dataset_id, example
from tacline.service.work.footprint import Footprint, assessment_footprint, evaluation_seconds
from tacline.service.work.inputs import Arrays, Inputs, Outputs, as_text, from_text
from tacline.service.work.kind import DatasetJob, Payload, Round
from tacline.service.work.model_to_fit import StartingModel, resolved
from tacline.service.work.simulation import check_model

_UNSETTLED = on_fits.WEIGHTS_UNSETTLED("Francis's weights had not settled when the refits stopped.")


class AssessJob(Diagnostics, Fitting, DatasetJob):
    """Fit an operating model to a dataset, whose catch it takes."""

    lane = "bulk"
    result_type = Assessed
    examples = {
        "assess": example(
            "A stock's size from its biology, a catch and an index",
            dataset=dataset_id("index"),
            operating_model={"stock": STOCK},
        )
    }

    kind: Literal["assess"] = "assess"
    operating_model: StartingModel
    """The starting values. Only its stock's biology is needed; the data can fill in the rest."""
    bridge_from: str | None = None
    """The id of an earlier `assess` job, from which to step to this one a data source at a time."""
    draws: Annotated[int, Field(ge=0, le=5000)] = 0
    """How many draws to take from the posterior, by MCMC. With 0 there is only the best fit.
    Unit: count."""
    chains: Annotated[int, Field(ge=GROUP, le=256, multiple_of=GROUP)] = 32
    """How many MCMC chains to run, in groups of 16. Unit: count."""
    max_rounds: Annotated[int, Field(ge=1, le=1000)] = 30
    """The most rounds of MCMC after warm-up. The chains stop sooner, once they have converged.
    Unit: count."""
    seed: Annotated[int, Field(ge=0, le=2**53)] = 1
    """The seed of the random numbers for restarts and chains. Unit: none."""

    @model_validator(mode="before")
    @classmethod
    def _completed(cls, request: Any, info: ValidationInfo) -> Any:
        return resolved(request, info.context)

    @property
    def needed_jobs(self) -> list[str | None]:
        return [self.bridge_from]

    def cost(self) -> float:
        return evaluation_seconds(self.operating_model) * (
            1000 * (1 + self.refits) + 1e5 * bool(self.draws)
        )

    def check(self, inputs: Inputs) -> None:
        inputs.dataset(self.dataset)
        check_model(self.operating_model, inputs, "operating_model")
        objective = self._checked(self._problem(inputs), None)
        self._footprint(objective).require_within_limits()
        with at_field("weights"):
            objective.check_weights(self.weights)
        if self.retrospective > len(objective.problem.years) - 2:
            raise invalid("That would leave under two years to fit.", field="retrospective")
        for label, sensitivity in self.sensitivities.items():
            with at_field(field := f"sensitivities.{label}"):
                problem = sensitivity.applied(objective)
            self._footprint(self._checked(problem, field)).require_within_limits()
        for path, values in self.profiled.items():
            with at_field("profiles"):
                lone_parameter(objective.problem, path)
                for value in values:
                    held(objective.problem, {path: value})
        with at_field("bridge_from"):
            self._bridge(objective.problem, inputs)

    def plan(self) -> Round:
        return Round([{"task": "fit"}], {"stage": "fit"}, progress=0.1 if self.draws else 0.4)

    def run(self, shard: Payload, inputs: Inputs) -> Arrays:
        problem = self._problem(inputs, shard)
        if shard["task"] == "fit":
            fit, settled = Fit.of(problem).reweighted() if self.francis else (Fit.of(problem), True)
            return {"json": np.array(json.dumps(_kept(fit) | {"settled": settled}))}
        objective = Objective(problem)
        if shard["task"] == "chains":
            density = posterior.Posterior(
                objective, np.array(shard["point"]), np.array(shard["moving"])
            )
            return Chains.restored(from_text(shard["chains"])).run(density, shard["group"])
        label = shard["label"]
        try:
            if shard["task"] == "restart":
                fit = restart(objective, self.seed, int(label))
            elif shard["task"] == "bridge":
                fit = Fit.of(
                    self._bridge(replace(problem, unseen=None), inputs)[label], shard["values"]
                )
            else:
                variant = self.variant(objective, shard["task"], label, shard["value"])
                fit = Fit.of(variant, shard["values"])
            refit = Refit.of(label, fit)
            if shard["task"] == "profiles":
                refit = with_its_prior(refit, objective, label, shard["value"])
            found = _kept(fit) | {"refit": refit.model_dump()}
        except DataError as error:
            found = {"refit": Refit(label=label, converged=False, error=str(error)).model_dump()}
        return {"json": np.array(json.dumps(shard | found))}

    @classmethod
    def report(cls, result: Assessed, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.assessment import assessment_report

        return assessment_report(result)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Assessed | Round:
        stage, state = state["stage"], dict(state)
        if stage == "chains":
            chains = Chains.restored(from_text(state["chains"])).after([*map(dict, outputs.each())])
            last = chains.rounds >= WARM_UP_ROUNDS + self.max_rounds
            if not (chains.has(self.draws) and (last or chains.has_converged())):
                return self._sampling(state, chains)
            return self._result(self._fit(state, inputs), state, chains, inputs)

        found = [json.loads(each["json"].item()) for each in outputs.each()]
        if stage == "fit":
            notes = [_UNSETTLED.stored()] * (not found[0]["settled"])
            state |= found[0] | {"notes": notes, "refits": []}
            if self.restarts:
                each = {"task": "restart", "weights": state["weights"], "unseen": state["unseen"]}
                shards = [each | {"label": str(number)} for number in range(self.restarts)]
                return Round(shards, state | {"stage": "restarts"}, 0.15 if self.draws else 0.6)
        else:
            state["refits"] += [
                {name: each.get(name) for name in ("task", "value", "refit")} for each in found
            ]
        if stage == "restarts":
            state |= _best_of(state, found)
        fit = self._fit(state, inputs)
        if stage != "refits":
            state["failure"], doubts = verdict.failure(fit)
            state["notes"] += [each.stored() for each in doubts]
            if shards := self._refits(fit, state, inputs):
                return Round(shards, state | {"stage": "refits"}, 0.25 if self.draws else 0.95)
        if self.draws and not state["failure"] and set(fit.statuses) - {"unused"}:
            chains, moving = posterior.started(fit, self.chains, self.seed)
            return self._sampling(state | {"moving": moving.tolist()}, chains)
        return self._result(fit, state, None, inputs)

    def _problem(self, inputs: Inputs, fitted: Payload | None = None) -> Problem:
        """With any weights and ramp that the first round found."""
        weights, unseen = ((fitted or {}).get(name) for name in ("weights", "unseen"))
        model = self.operating_model
        record, _ = with_standardised_sets(inputs.record(self.dataset), model.first_tac_year - 1)
        given = {name: getattr(self, name) for name in Fitting.model_fields}
        return Problem(
            model, record, Fitting(**given | {"weights": weights or self.weights}), unseen=unseen
        )

    def _checked(self, problem: Problem, field: str | None) -> Objective:
        with at_field(field or "operating_model"):
            free = Objective(
                replace(problem, fitting=problem.fitting.model_copy(update={"estimate": {}}))
            )
        if not free.sources:
            nothing = "There is nothing to fit: it needs an index, ages, lengths, tags or kin."
            words = " ".join([nothing, *free.notes])
            raise invalid(words, field=field or "dataset")
        with at_field(field or "estimate"):
            objective = Objective(problem)
        with at_field(field or "operating_model"), np.errstate(all="ignore"):
            objective.terms(objective.parameters.start[None])
        return objective

    def _footprint(self, objective: Objective) -> Footprint:
        rounds = (WARM_UP_ROUNDS + self.max_rounds) * bool(self.draws)
        steps = self.chains * rounds * Chains.steps_per_round(len(objective.parameters))
        fits = 1 + 4 * self.francis + self.refits + 10 * bool(self.bridge_from)
        return assessment_footprint(objective, fits, steps, self.draws, self.chains)

    def _fit(self, state: Payload, inputs: Inputs) -> Fit:
        problem, point = self._problem(inputs, state), np.array(state["point"])
        return Fit.at(problem, point, converged=state["converged"], steps=state["steps"])

    def _bridge(self, problem: Problem, inputs: Inputs) -> dict[str, Problem]:
        if self.bridge_from is None:
            return {}
        _, earlier = inputs.finished_job(self.bridge_from, AssessJob, "bridge_from")
        return dict(
            bridge(problem, earlier._problem(inputs).record, earlier.operating_model.first_tac_year)
        )

    def _refits(self, fit: Fit, state: Payload, inputs: Inputs) -> list[Payload]:
        steps = self._bridge(fit.objective.problem, inputs)
        cases = [*self.variants(fit), *(("bridge", label, None) for label in steps)]
        shared = {"weights": state["weights"], "unseen": state["unseen"], "values": fit.values}
        return [
            shared | {"task": task, "label": label, "value": value} for task, label, value in cases
        ]

    def _sampling(self, state: Payload, chains: Chains) -> Round:
        shared = {name: state[name] for name in ("weights", "point", "moving")}  # and no ramp
        shared |= {"task": "chains", "chains": as_text(chains.stored(with_draws=False))}
        state = state | {"stage": "chains", "chains": as_text(chains.stored())}
        progress = 0.99 - 0.74 * 0.88 ** (chains.rounds + 1)  # the number of rounds is not known
        return Round([shared | {"group": group} for group in chains.groups], state, progress)

    def _result(self, fit: Fit, state: Payload, chains: Chains | None, inputs: Inputs) -> Assessed:
        _, notes = with_standardised_sets(
            inputs.record(self.dataset), fit.objective.problem.years[-1]
        )
        # A job that 0.2.0 began has plain text.
        kept = (NOT_WEIGHED(e) if isinstance(e, str) else Warned.of(e) for e in state["notes"])
        found = Findings(state["failure"], [*notes, *kept], chains, draws=self.draws)
        if self.francis:
            found.notes += verdict.francis_notes(fit)
        if chains:
            found.posterior = posterior.Posterior(
                fit.objective, fit.point, np.array(state["moving"])
            )
        found.diagnostics = self._diagnostics(Refit.of("Base", fit), state["refits"], inputs)
        return assessed(fit, found)

    def _diagnostics(self, base: Refit, done: list[Payload], inputs: Inputs) -> Payload:
        def refits(task: str) -> list[Refit]:
            return [Refit(**each["refit"]) for each in done if each["task"] == task]

        found: Payload = {"profiles": {}}
        if tried := refits("restart"):
            found["restarts"] = Restarts.of(base, tried)
        if peels := refits("retrospective"):
            named = (
                p.model_copy(update={"label": f"To {base.years[-1] - int(p.label)}"}) for p in peels
            )
            found["retrospective"] = Peels.of(base, [*named])
        for path in self.profiled:
            own = [e for e in done if e["task"] == "profiles" and e["refit"]["label"] == path]
            found["profiles"][path] = Profile.of(
                [e["value"] for e in own], [Refit(**e["refit"]) for e in own]
            )
        if varied := refits("sensitivities"):
            found["sensitivities"] = [base, *varied]
        if self.bridge_from:
            earlier = Assessed.model_validate(inputs.result(self.bridge_from))
            ends = (
                earlier.as_refit("The earlier assessment"),
                base.model_copy(update={"label": "This one"}),
            )
            found["bridge"] = [ends[0], *refits("bridge"), ends[1]]
        return found


def latest_assessment(job_id: str, inputs: Inputs) -> tuple[str, Assessed]:
    """The one that a fishery or an advice names."""
    job_id, _ = inputs.finished_job(job_id, AssessJob, "assessment_job")
    if failure := inputs.summary(job_id)["failure"]:
        raise invalid(f"That fit failed. {failure}", field="assessment_job")
    return job_id, Assessed.model_validate(inputs.result(job_id))


def _kept(fit: Fit) -> Payload:
    """What makes the fit again with no search."""
    found, problem = fit.minimum, fit.objective.problem
    ended = {"converged": found.converged, "steps": found.steps, "objective": found.local.value}
    return ended | {
        "point": found.point.tolist(),
        "weights": problem.fitting.weights,
        "unseen": problem.unseen,
    }


def _best_of(first: Payload, restarts: list[Payload]) -> Payload:
    sound = (each for each in restarts if each.get("converged"))
    best = min(sound, key=lambda each: each["objective"], default=first)
    if first["converged"] and (gain := first["objective"] - best["objective"]) < SAME_OBJECTIVE:
        return {}
    better = f"A restart fitted better by {gain:.2f}, and is the one shown."
    notes = [on_fits.BETTER_RESTART(better).stored()] if first["converged"] else []
    kept = {name: best[name] for name in ("point", "converged", "steps", "objective")}
    return kept | {"notes": first["notes"] + notes}
