"""The fitted model, as other jobs take it."""

from typing import Any

from tacline.core.assessment.defaults import years_until_selected
from tacline.core.assessment.estimates import fitted_model
from tacline.core.assessment.fit import Fit
from tacline.core.model.operating_model import MOST_CAUTIONS, OperatingModel
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.paths import rebuilt

FROM_A_FIT = "In its assessment: "
_BEST_FIT_ALONE = (
    "There were no draws, so this is the best fit alone, and a projection understates its risks."
)


def handed_over(fit: Fit, draws: Floats | None, warnings: list[str]) -> OperatingModel:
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
    doubts = [FROM_A_FIT + each for each in warnings + [_BEST_FIT_ALONE] * (draws is None)]
    document["cautions"] = [each[:2000] for each in [*model.cautions, *doubts][:MOST_CAUTIONS]]
    return rebuilt(OperatingModel, document)
