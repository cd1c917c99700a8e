"""From a request that may name only its data and biology to one that says everything."""

from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from tacline.core.assessment import going_on
from tacline.core.assessment.completion import Completion, Document, cautions_of
from tacline.core.assessment.defaults import default_estimates, default_recruitment_years
from tacline.core.assessment.handover import FROM_A_FIT
from tacline.core.assessment.parameters import Parameters
from tacline.core.assessment.spec import Fitting, Problem
from tacline.core.findings import on_models
from tacline.core.model.operating_model import OperatingModel, cautioned
from tacline.core.model.record import Record
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import has_paths, locate

_OWN_FISHING = ("catch_t", "harvest_rate", "equilibrium_depletion")
_ASSUMED_SIGMA = 0.6


def history_from(dataset: str, record: Record) -> dict[str, Any]:
    """The fields of a model's history that give way to the dataset."""
    return {"dataset": dataset} | dict.fromkeys(_OWN_FISHING if record.catch else ())


def completed(request: Document, given: Document, record: Record) -> Document:
    """With a whole model and what to estimate. Any fault is left for validation to name."""
    history = given.get("history", {})
    try:
        fitting = Fitting.model_validate(
            {n: v for n, v in request.items() if n in Fitting.model_fields}
        )
    except ValidationError:
        fitting = None
    if not isinstance(history, dict):
        return request
    given = given | {"history": history | history_from(request["dataset"], record)}
    filled = Completion(_unfitted(given), record, fitting.weights if fitting else {})
    request = request | {"operating_model": filled.model}
    if fitting is None:
        return request
    with suppress(ValidationError, DataError):
        problem = Problem(OperatingModel.model_validate(filled.model), record, fitting)
        request |= _what_to_estimate(problem, filled, request)
    return request


def _unfitted(model: Document) -> Document:
    """Without what an earlier fit left on it, or other draws: a fit starts from one set of values."""
    cautions, drawn = cautions_of(model), model.get("uncertainty")
    if cautions is None:
        return model
    kept = [
        each
        for each in cautions
        if not (each.startswith(FROM_A_FIT) or each.code in going_on.CODES)
    ]
    if isinstance(drawn, dict) and (drawn.get("distributions") or drawn.get("grid")):
        kept.append(
            on_models.DRAWS_UNUSED(
                "The starting model's `uncertainty` is dropped. Estimate those values, with priors."
            )
        )
    history = model["history"]
    if isinstance(given := history.get("deviations"), dict) and not given.get("values"):
        history = history | {"deviations": None}  # it only marked where the earlier data ended
    return model | cautioned(kept) | {"uncertainty": {}, "history": history}


def _what_to_estimate(problem: Problem, filled: Completion, request: Document) -> Document:
    fitting, found = problem.fitting, dict[str, Any]()
    # A value that was only guessed is estimated, whatever else is asked for.
    chosen = default_estimates(problem, filled.guessed if fitting.estimate else None)
    asked = Parameters(problem.model, fitting.estimate)
    document = problem.model.model_dump(mode="json")
    added = {p: e for p, e in chosen.items() if asked.position(locate(document, p)[0]) is None}
    found["estimate"] = {p: e.model_dump(mode="json") for p, e in added.items()} | request.get(
        "estimate", {}
    )

    for path in (each for each in filled.guessed if each.startswith("fleets.")):
        if not default_estimates(problem, [path]):
            filled.caution(
                on_models.ASSUMED_SELECTIVITY(
                    f"The selectivity of {locate(document, path)[1]['name']!r} is only a guess, as none of "
                    "its ages or lengths are fitted. Give the model its fleets."
                )
            )

    has_sigma = has_paths(filled.model, ["stock.recruitment.sigma"])
    years = fitting.recruitment_years
    wanted = problem.model.history.deviations or not fitting.estimate
    if not years and wanted and (problem.model.stock.recruitment.sigma or not has_sigma):
        years = default_recruitment_years(problem)
        found["recruitment_years"] = years and years.model_dump()
        found["bias_ramp"] = request.get("bias_ramp", bool(years))
    if not has_sigma:
        filled.model["stock"].setdefault("recruitment", {})["sigma"] = (
            _ASSUMED_SIGMA if years else 0.0
        )
        filled.caution(
            on_models.ASSUMED_SIGMA(
                f"stock.recruitment.sigma is not given, and is assumed to be {_ASSUMED_SIGMA}."
                if years
                else "stock.recruitment.sigma is not given, so recruitment does not vary in a projection."
            ).serious_if(not years)
        )
    return found
