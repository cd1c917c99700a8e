"""A source's catches and recruits, run through our own dynamics."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from tacline.core.imported.document import Document, separated, template
from tacline.core.imported.source import FittedIndex, Source
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Bools, Floats
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.index import Index, selected
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import rebuilt
from tacline.core.stock.equilibrium import at_depletion, maximum_yield, unfished


@dataclass(frozen=True)
class Replay:
    model: OperatingModel
    spawning_biomass: Floats  # [draw, year], with the year after the last
    catch: Floats  # [draw, fleet, year]
    short: Bools  # [draw]: some catch could not be taken
    indices: dict[str, Floats]  # [draw, its years]: the logarithm of what each selects

    @classmethod
    def of(cls, source: Source, indices: Sequence[FittedIndex] = ()) -> Self:
        document, drawn = separated(template(source))
        model = rebuilt(OperatingModel, document)
        world = World(model, Record(), Streams(0, 0, len(source)), Timeline(model, drawn))
        names = np.array([gear.name for gear in source.gears])
        specs = {
            index.name: (Index.model_validate(how_seen(index) | {"sigma": 0.0}), index)
            for index in indices
        }
        seen: dict[str, list[Floats]] = {name: [] for name in specs}
        harvests = []
        for year in source.years:
            state = world.fish_history()
            harvests.append(state.harvest)
            for name, (spec, index) in specs.items():
                if year in index.years:
                    seen[name].append(np.log(selected(spec, state, (names == index.gear)[None])))
        biomass = np.stack(world.spawner_path, 1).sum(2)
        if not np.isfinite(biomass).all():
            raise DataError("Its values give no finite stock. Check that the run ended well.")
        return cls(
            model=model,
            spawning_biomass=biomass,
            catch=np.stack([harvest.catch for harvest in harvests], 2),
            short=np.any([harvest.shortfall > 0 for harvest in harvests], 0),
            indices={name: np.stack(logs, 1) for name, logs in seen.items()},
        )

    @property
    def depletion(self) -> Floats:
        """Of the first draw."""
        return self.spawning_biomass[0] / batch(self.model.stock.unfished_spawning_biomass)

    def sustainable_yield(self, biomass: float | None = None) -> float | None:
        """At a spawning biomass, if fishing can hold the stock there. By default the greatest."""
        timeline = Timeline(self.model)
        now = timeline.settled(self.model.first_tac_year).schedules
        reference = unfished(timeline.base.schedules)
        if biomass is None:
            return float(maximum_yield(now, reference).harvest.catch.sum())
        with suppress(DataError):
            held = at_depletion(biomass / reference.spawning_biomass, now, reference)
            return float(held.harvest.catch.sum())
        return None


def how_seen(index: FittedIndex) -> Document:
    return {
        "first_year": int(index.years[0]),
        "fleets": [index.gear],
        "measure": index.measure,
        "timing": index.timing,
        "power": index.power,
    }
