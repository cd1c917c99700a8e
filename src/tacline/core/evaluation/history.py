"""A block of replicates at the end of its history, from which any procedure can go on."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass
from typing import Self

from tacline.core.evaluation.bias import Truth
from tacline.core.model.monitoring import Monitoring
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.projection import Projection
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.sampler import FishedYear


@dataclass(frozen=True)
class Start:
    """A loop uses it up, so give each a `fork`."""

    projection: Projection
    monitoring: Monitoring
    truth: Truth

    @classmethod
    def of(
        cls, model: OperatingModel, record: Record, streams: Streams, sources: Collection[str]
    ) -> Self:
        world = World(model, record, streams)
        monitoring, truth = Monitoring.of(world, sources), Truth(model.history.first_year)

        def observe(state: FishedYear) -> None:
            now = world.timeline.at(state.year).model
            monitoring.observe(now, state)
            truth.observe(now, state)

        projection = Projection(world, record)
        projection.fish_history(observe)
        return cls(projection, monitoring, truth)

    def fork(self) -> Self:
        world = self.projection.world
        shared = {id(each): each for each in (world.model, world.record, world.streams)}
        monitoring = deepcopy(self.monitoring, shared)
        return type(self)(self.projection.fork(), monitoring, self.truth.fork())
