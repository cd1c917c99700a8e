"""The close-kin model fitted to simulated stocks, and held against their truth."""

from dataclasses import dataclass, field

import numpy as np

from tacline.core.data.observations import Series
from tacline.core.estimators.kin.fit import fit_close_kin
from tests.support import presets
from tests.support.simulation import constant_catch


@dataclass(frozen=True)
class Stock:
    """Changes to `bluefin-like`, and the TAC from 2021."""

    changes: dict = field(default_factory=dict)
    tac: float = 17_647


# Growth that is roughly southern bluefin's.
BY_LENGTH = {"share": 0.6, "growth": {"linf_cm": 185, "k": 0.18, "t0": -1.0, "cv": 0.06}}
_FIRST_NUMBERS = np.array(presets.model("bluefin-like").history.numbers_at_age)
STOCKS = {
    "rebuilding": Stock(),
    "flat": Stock({"history.recruits": [2.55e6] * 17}, 12_000),
    "declining": Stock(
        {
            "history.numbers_at_age": (2 * _FIRST_NUMBERS).tolist(),
            "history.recruits": [3e6 * 0.9**year for year in range(17)],
        },
        12_000,
    ),
}


@dataclass(frozen=True)
class Trial:
    years: np.ndarray
    converged: np.ndarray  # [replicate]; the rest are [replicate, year]
    error: np.ndarray  # the log of the estimate over the truth
    log_se: np.ndarray
    uninformed: np.ndarray

    @property
    def held(self):
        return np.abs(self.error) < 1.96 * self.log_se


def simulate(stock, count, seed, until):
    """True reproductive output, and the pairs known at the end of `until`."""
    model = presets.model(
        "bluefin-like", {"projection_years": max(until - 2019, 1)} | stock.changes
    )
    yearly, monitoring = constant_catch(model, stock.tac, count, ["kin"], seed=seed)
    output = yearly["depletion"] * model.stock.unfished_spawning_biomass
    return Series(model.years.start, output), monitoring.observations().up_to(until)


def trial(spec, truth, seen):
    fit = fit_close_kin(spec, seen)
    errors, years = fit.errors(), fit.output.years
    error = np.log(fit.output.values / truth.over(years))
    return Trial(np.array(years), fit.converged, error, errors.log_output, fit.uninformed(errors))
