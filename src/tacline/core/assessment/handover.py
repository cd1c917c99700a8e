"""The fitted model, as other jobs take it."""

from typing import Any

from tacline.core.assessment.defaults import years_until_selected
from tacline.core.assessment.estimates import Estimates, fitted_model
from tacline.core.assessment.fit import Fit
from tacline.core.findings import on_models
from tacline.core.findings.warned import Warned, weighed
from tacline.core.model.operating_model import OperatingModel, cautioned
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.paths import rebuilt

FROM_A_FIT = "In its assessment: "
_WELL_KNOWN = 0.2  # as a CV


def handed_over(fit: Fit, draws: Floats | None, warnings: list[Warned]) -> OperatingModel:
    model = fitted_model(fit)
    document: dict[str, Any] = model.model_dump(mode="json")
    history, sampling = document["history"], document["sampling"]
    if not (history["deviations"] or history["recruits"]):
        # The fit held recruitment on its curve. Only year classes that no fleet has met are open.
        unseen = model.first_tac_year - years_until_selected(model)
        history["deviations"] = {"first_year": max(unseen, history["first_year"] + 1)}
    for index in filter(None, [sampling["cpue"], *sampling["indices"].values()]):
        index["weighted"] = True
    if draws is not None:
        drawn = {path: v.tolist() for path, v in fit.objective.parameters.draws(draws).items()}
        listed = [dict(zip(drawn, each, strict=True)) for each in zip(*drawn.values(), strict=True)]
        document["uncertainty"] = {"draws": listed}
    doubts = [*weighed(warnings, None), *([_best_fit_alone(fit)] if draws is None else [])]
    document |= cautioned([*model.warnings, *(each.after(FROM_A_FIT) for each in doubts)])
    return rebuilt(OperatingModel, document)


def _best_fit_alone(fit: Fit) -> Warned:
    biomass = Estimates(fit).stock().spawning_biomass
    cv = biomass.se[-1] / max(biomass.value[-1], 1e-12)
    return on_models.BEST_FIT_ALONE(
        "There were no draws, so this is the best fit alone, and a projection understates its risks. "
        f"It takes the last spawning biomass as known, though its CV is {cv:.2f}."
    ).but(level="note" if cv < _WELL_KNOWN else "serious")
