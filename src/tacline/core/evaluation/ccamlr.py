"""The CCAMLR rule: the lower of two constant catches (Hillary and Day 2018, 5.9).

Depletion falls as catch rises, so each replicate has one catch at which it just meets a
criterion. A criterion's catch is then a quantile of those, and no search spans the replicates.
"""

import numpy as np

from tacline.core.model.record import tacs_already_set
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Floats
from tacline.core.stock.dynamics import exploitable_biomass
from tacline.core.stock.equilibrium import falling_root


def critical_catches(world: World, target: float, limit: float) -> tuple[Floats, Floats]:
    """Per replicate, the constant TAC that ends at `target`, and the one that touches `limit`.

    It is 0 where even no catch fails, and infinite where no catch that can be taken does.
    """
    model = world.model
    for _ in model.history_years:
        world.fish_history()
    for already_set in tacs_already_set(model, world.record).values():
        world.fish(np.full(world.streams.count, already_set))

    def depletion(tac: Floats) -> Floats:
        future = world.fork()
        for _ in range(world.year, model.final_year + 1):  # spawning may follow that year's catch
            future.fish(tac)
        return np.array(future.depletion_path[-model.projection_years - 1 : -1])

    schedules = world.timeline.at(world.year).schedules
    everything = np.maximum(
        exploitable_biomass(world.numbers, schedules),
        exploitable_biomass(world.unfished.numbers, schedules),
    ).sum(1)
    return (
        falling_root(lambda tac: depletion(tac)[-1] - target, everything, rtol=1e-5),
        falling_root(lambda tac: depletion(tac).min(0) - limit, everything, rtol=1e-5),
    )


def criterion_catch(critical: Floats, chance: float) -> tuple[float | None, float | None]:
    """The catch at which `chance` of the replicates fail, and its Monte Carlo standard error."""
    error = np.sqrt(chance * (1 - chance) / len(critical))
    levels = np.clip([chance - error, chance, chance + error], 0, 1)
    low, catch, high = np.quantile(critical, levels, method="lower").tolist()
    return (catch if catch < np.inf else None), ((high - low) / 2 if high < np.inf else None)
