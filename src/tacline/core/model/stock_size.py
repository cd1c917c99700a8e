"""Biology that changes while the unfished biomass does not, so that recruitment takes up the slack.

An assessment estimates these together. Refitted with a higher mortality it finds a smaller stock,
whereas a model with the old biomass finds many more recruits, and a higher yield.
"""

import numpy as np

from tacline.core.findings import on_changes
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.streams import Streams
from tacline.core.stock.equilibrium import unfished

BIOMASS = "stock.unfished_spawning_biomass"
_NOTABLE = 1.25
_TOGETHER = (
    "Natural mortality, growth and maturity belong together with the unfished biomass, and yields "
    "follow recruitment."
)


def size_notes(before: OperatingModel, after: OperatingModel) -> list[Warned]:
    (biomass, recruits), (new_biomass, new_recruits) = _unfished(before), _unfished(after)
    factor = float(new_recruits[0] / recruits[0])
    if new_biomass[0] != biomass[0] or 1 / _NOTABLE < factor < _NOTABLE:
        return []
    return [
        on_changes.BIOLOGY_WITHOUT_SIZE(
            f"The biology is changed but {BIOMASS} is not, which multiplies unfished recruitment by "
            f"{factor:.2f}. {_TOGETHER} Give the biomass that an assessment finds with this biology."
        )
    ]


def drawn_size_notes(model: OperatingModel) -> list[Warned]:
    if not (draws := model.uncertainty.sample(Streams(0, 0))):
        return []
    biomass, recruits = _unfished(model, draws)
    low, high = np.quantile(recruits / np.median(recruits), [0.05, 0.95])
    if np.ptp(biomass) or high / low < _NOTABLE**2:
        return []
    return [
        on_changes.BIOLOGY_WITHOUT_SIZE(
            f"The biology is drawn but {BIOMASS} is not, so unfished recruitment runs from {low:.2f} to "
            f"{high:.2f} times its median. {_TOGETHER} Give them jointly, in uncertainty.draws."
        )
    ]


def _unfished(
    model: OperatingModel, draws: dict[str, Floats] | None = None
) -> tuple[Floats, Floats]:
    found = unfished(Timeline(model, draws).base.schedules)
    return found.spawning_biomass, found.recruits
