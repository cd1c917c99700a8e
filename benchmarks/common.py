"""What the measuring scripts share."""

import sys
import time
import timeit
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from tests.support.servers import Postgres, Redis
from tests.support.service import Api, Deployment

SHARED = Path(__file__).parents[2] / "shared"


def need_shared() -> None:
    if not SHARED.exists():
        print("Skipped: ../shared, with the real data and the peer models, is absent.")
        sys.exit()


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median of a few runs."""
    return median(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def print_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


@contextmanager
def embedded(processes: int = 2) -> Iterator[Api]:
    with TemporaryDirectory() as folder, Deployment(Path(folder)) as running:
        running.serve(processes=processes)
        running.api.wait = 3600
        yield running.api


@contextmanager
def production(processes: int = 2) -> Iterator[Deployment]:
    with (
        Postgres() as postgres,
        Redis() as redis,
        TemporaryDirectory() as folder,
        Deployment(Path(folder), database_url=postgres.url(), broker_url=redis.url) as running,
    ):
        running.production(processes)
        yield running


def peak_memory(pid: int, work: Callable[[], object]) -> tuple[float, int]:
    """The seconds that `work` takes, and meanwhile the most bytes in a process or a child of it."""
    parent, start, peak = psutil.Process(pid), time.perf_counter(), 0
    processes = [parent, *parent.children(recursive=True)]
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(work)
        while not done.done():
            peak = max(peak, *(process.memory_info().rss for process in processes))
            time.sleep(0.05)
    done.result()
    return time.perf_counter() - start, peak
