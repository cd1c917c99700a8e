"""The simulated histories of one job, which its procedures and trials share."""

import gc
import sys
from collections.abc import Collection
from dataclasses import dataclass, field
from types import FunctionType, ModuleType

import numpy as np

from tacline.core.evaluation.history import Start
from tacline.core.evaluation.loop import Outcome, loop_from
from tacline.core.model.monitoring import sampled_sources
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import Procedure
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import Spec

KEPT_BYTES = 80_000_000
_SHARED = (Spec, Record, type, ModuleType, FunctionType)
_Block = tuple[str, Streams]  # with its scenario
_Sampled = tuple[frozenset[str], str | None]  # the sources, and how real sets become an index


@dataclass
class Starts:
    """Holds the latest history, and earlier ones for as long as there is `room`.

    The first to come stay. Rounds go through the blocks in order, so dropping the oldest would
    always drop the next one needed.
    """

    room: int = 0  # in bytes
    _kept: dict[tuple[_Block, _Sampled], Start] = field(default_factory=dict)
    _latest: dict[tuple[_Block, _Sampled], Start] = field(default_factory=dict)

    def closed_loop(
        self,
        scenario: str,
        model: OperatingModel,
        procedure: Procedure,
        record: Record,
        streams: Streams,
        also_sample: Collection[str] = (),
        until: int | None = None,
    ) -> Outcome:
        """As the core's. A `scenario` must always come with the same model and dataset."""
        key = (scenario, streams), sampled(procedure, also_sample)
        if (start := self._kept.get(key) or self._latest.get(key)) is None:
            self._put_away()
            start = self._latest[key] = Start.of(model, record, streams, key[1][0])
        return loop_from(start.fork(), procedure, record, until)

    def _put_away(self) -> None:
        """A start is weighed after it has been used, as its timeline grows with the first loop."""
        for key, start in self._latest.items() if self.room > 0 else ():
            self.room -= _own_bytes(start)
            if self.room >= 0:
                self._kept[key] = start
        self._latest.clear()


def sampled(procedure: Procedure, also_sample: Collection[str] = ()) -> _Sampled:
    """Procedures that are alike in this have the same history."""
    fit = procedure.standardisation
    sources = sampled_sources([*procedure.rule.sources(), *also_sample])
    return frozenset(sources), fit.model_dump_json() if fit else None


def _own_bytes(start: Start) -> int:
    """Without the specs and the dataset, which every block shares."""
    sizes, waiting = dict[int, int](), list[object]([start])
    while waiting:
        each = waiting.pop()
        if id(each) in sizes or isinstance(each, _SHARED):
            continue
        sizes[id(each)] = sys.getsizeof(each)
        waiting += [each.base] if isinstance(each, np.ndarray) else gc.get_referents(each)
    return sum(sizes.values())
