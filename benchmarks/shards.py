"""The longest that each heavy job keeps a worker from advice, over the time of an ordinary advice."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import tacline
from benchmarks.common import SHARED, print_table
from tacline.service.queue import journal
from tacline.service.queue.journal import Journal
from tacline.service.queue.runner import Runner
from tests.support.files import MACQUARIE

ENOUGH_SECONDS = 15  # a job is left after the shard that takes it past this
TOOTHFISH = Path(__file__).parents[1] / "examples/assessment/toothfish.toml"


@dataclass
class Longest:
    """In CPU seconds, over a job's shards."""

    shard: float = 0
    stretch: float = 0  # with no chance to give way
    replay: float = 0  # all but the steps that are kept
    total: float = 0

    def cells(self, advice: float) -> list[str]:
        seconds = (f"{each:.1f} s" for each in (self.shard, self.replay, self.stretch))
        return [*seconds, f"{self.stretch / advice:.0f}"]


class EnoughError(Exception):
    pass


def measured(request: Any, changes: dict[str, Any] | None = None) -> Longest:
    found, marks, kept = Longest(), list[float](), list[float]()
    run, check_in, step = Runner.run, Journal._check_in, Journal.__call__

    def checking_in(self: Journal) -> None:
        check_in(self)
        marks.append(time.process_time())

    def stepping(self: Journal, *arguments: Any) -> Any:
        start, owner = time.process_time(), self._owner
        values = step(self, *arguments)
        kept.append((time.process_time() - start) * (self._owner is owner))
        return values

    def running(self: Runner, *arguments: Any) -> int:
        marks[:], kept[:] = [time.process_time()], []
        queued = run(self, *arguments)
        marks.append(time.process_time())
        found.total += (whole := marks[-1] - marks[0])
        found.shard, found.replay = max(found.shard, whole), max(found.replay, whole - sum(kept))
        found.stretch = max(found.stretch, *(end - start for start, end in pairwise(marks)))
        if found.total > ENOUGH_SECONDS:
            raise EnoughError
        return queued

    with (
        patch.object(Runner, "run", running),
        patch.multiple(Journal, _check_in=checking_in, __call__=stepping),
        patch.object(journal, "time", SimpleNamespace(monotonic=time.process_time)),  # as if idle
        suppress(EnoughError),
    ):
        tacline.run(request, 1, set=changes)
    return found


def heavy_jobs() -> Iterator[tuple[str, Longest]]:
    def mse(model: str, procedure: str, **changes: int) -> Longest:
        request = {"kind": "mse", "operating_model": {"preset": model}, "replicates": 100}
        return measured(request | {"procedures": {"MP": {"preset": procedure, "set": changes}}})

    if (data := SHARED / "data/toothfish-assessment").exists():
        fit = {"dataset": str(data)}
        refits = {"francis": True, "restarts": 2, "retrospective": 2}
        yield "Toothfish: Francis's weights, restarts, peels", measured(TOOTHFISH, fit | refits)
        yield "Toothfish: MCMC", measured(TOOTHFISH, fit | {"draws": 1000})
    yield "`mse` of an assessment", mse("macquarie-example", "macquarie-assessment")
    search = {
        "kind": "optimise",
        "operating_model": {"preset": "macquarie-example"},
        "procedure": {"preset": "macquarie-assessment"},
        "parameters": {"rule.control.target": [0.4, 0.6]},
        "maximise": "mean_tac",
        "replicates": 20,
    }
    yield "`optimise` of an assessment", measured(search)
    yield "`mse` of yearly production fits", mse("prince-edward-like", "bigeye", interval=1)
    yield "`mse` of yearly close-kin fits", mse("bluefin-like", "bluefin-rh13", interval=1)
    yield "`mse` of yearly spatial tag fits", mse("macquarie-example", "macquarie-mp2", interval=1)


ADVICE = {"kind": "advice", "dataset": str(MACQUARIE), "tac_year": 2017, "current_tac": 500}
ADVICE_SECONDS = sorted(
    measured(ADVICE | {"procedure": {"preset": "macquarie-mp1"}}).total for _ in range(3)
)[1]
print(f"Advice from MP1 takes {ADVICE_SECONDS:.2f} CPU seconds.")
print_table(
    ["Job", "Longest shard", "Longest replay", "Longest wait", "That wait over an advice"],
    ([name, *each.cells(ADVICE_SECONDS)] for name, each in heavy_jobs()),
)
