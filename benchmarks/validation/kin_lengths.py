"""The close-kin model with adults that were only measured, and its trend in adult mortality."""

from dataclasses import replace

import numpy as np

from benchmarks.common import print_table
from tacline.core.data.observations import Observations, Series
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.spec import WIDE_PRIORS, CloseKin
from tacline.core.evaluation.loop import project
from tacline.core.model.monitoring import Monitoring
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.sampler import FishedYear
from tests.support import presets
from tests.support.kin_trials import BY_LENGTH, Stock, simulate, trial

WIDE, COUNT, UNTIL = CloseKin(**WIDE_PRIORS), 300, 2025
JUDGED = slice(3, 17)  # 2005 to 2018


def judged(truth: Series, seen: Observations) -> list[str]:
    found = trial(WIDE, truth, seen)
    error, held, se = (each[:, JUDGED] for each in (found.error, found.held, found.log_se))
    return [f"{np.expm1(np.median(error)):+.1%}", f"{held.mean():.1%}", f"{se.mean():.3f}"]


def by_length(share: float, bin_cm: int) -> list[object]:
    sampling = BY_LENGTH | {"share": share, "bin_cm": bin_cm}
    truth, seen = simulate(Stock({"sampling.kin.by_length": sampling}), COUNT, 1, UNTIL)
    table = seen.parent_offspring
    assert table
    aged = replace(seen, parent_offspring=table.rows(~table.by_length))
    return [f"{share:.0%}", bin_cm, *judged(truth, aged), *judged(truth, seen)]


def mortality(name: str, share: float, tac: float) -> list[object]:
    """The trend of ln Z at ages 6 to 25, as known in 2030, against the truth's."""
    changes = {"projection_years": 11, "fleets.spawning_ground.share": share}
    world = World(presets.model("bluefin-like", changes), Record(), Streams(1, 0, COUNT))
    monitoring, true = Monitoring.of(world, ["kin"]), {}

    def observe(state: FishedYear) -> None:
        monitoring.observe(world.timeline.at(state.year).model, state)
        adults = state.numbers[..., 6:26]
        alive = (adults * state.surviving[..., 6:26]).sum((1, 2, 3))
        true[state.year] = np.log(adults.sum((1, 2, 3)) / alive)

    project(world, Record(), lambda year, current: np.full(COUNT, tac), observe)
    seen, years = monitoring.observations().up_to(2030), range(2017, 2027)
    real = np.polyfit(years, np.log([true[year] for year in years]), 1)[0]
    row: list[object] = [name, f"{np.median(real):+.3f}"]
    for spec in (CloseKin(), WIDE):
        found = fit_close_kin(spec, seen).adult_mortality.over(years)
        trend = np.polyfit(years, np.log(found.T), 1)[0]
        row += [f"{np.median(trend):+.3f}", f"{trend.std():.3f}"]
    return row


print_table(
    [
        "Not aged",
        "Class (cm)",
        "Left out: bias",
        "Coverage",
        "Log SE",
        "Used: bias",
        "Coverage",
        "Log SE",
    ],
    (by_length(*case) for case in [(0, 10), (0.6, 10), (0.6, 3), (0.9, 10), (0.98, 10)]),
)
print_table(
    ["From 2021", "True trend", "Paper's priors: median", "SD", "Wide: median", "SD"],
    [
        mortality("8,000 t", 0.06, 8000.0),
        mortality("17,647 t", 0.06, 17_647.0),
        mortality("30,000 t, 70% from the spawning ground", 2.2, 30_000.0),
    ],
)
