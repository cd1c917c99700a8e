"""The work that `versus_release` times. It runs on either version, so it imports by 0.2.0's paths.

Given a count of replicates and the name of a case on a line, it answers with the CPU seconds of one run.
"""

import sys
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

from tacline.core.paths import with_changes
from tacline.core.streams import Blocks, block_count, spans

from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import Procedure
from tacline.service.presets import presets
from tacline.service.queue.runner import Runner
from tacline.service.queue.submission import enqueue, prepare
from tacline.service.settings import Settings
from tacline.service.store.database import Database
from tacline.service.store.jobs import JobRow
from tacline.service.store.schema import migrate
from tacline.service.work.simulation import block_width

INDEX = {"sampling.cpue": {"first_year": 11, "sigma": 0.2}}
TREND = {
    "rule": {
        "type": "combined",
        "terms": [{"type": "cpue_trend", "name": "trend", "window": 5, "gain": 1}],
    },
    "limits": {"max_change": 0.2},
}
EXAMPLE, MP1 = {"preset": "macquarie-example"}, {"preset": "macquarie-mp1"}


def loop(model: str, changes: dict[str, Any], rule: Any, count: int, also: tuple = ()) -> float:
    stock = with_changes(OperatingModel.model_validate(presets()[model].spec), changes)
    procedure = Procedure.model_validate(presets()[rule].spec if isinstance(rule, str) else rule)
    parts = spans(range(block_count(count)), block_width(stock, [procedure]))  # as a job does
    arrays = [Blocks.spanning(1, part, count) for part in parts]
    start = time.process_time()
    for each in arrays:
        closed_loop(stock, procedure, Record(), each, also)
    return time.process_time() - start


def job(request: dict[str, Any], count: int) -> float:
    """From its checks to its stored result, with this process as the only worker."""
    with TemporaryDirectory() as folder, closing(Database(f"sqlite:///{folder}/db")) as database:
        migrate(database)
        start, runner = time.process_time(), Runner(database, Settings())
        prepared = prepare(database, request | {"replicates": count})
        with database.write() as session:
            job_id = enqueue(session, prepared).id
        while runner.run_next() is not None:
            pass
        seconds = time.process_time() - start
        with database.read() as session:
            ended = session.get(JobRow, job_id)
            assert ended.status == "succeeded", ended.error
    return seconds


TUNE = {"kind": "tune", "operating_model": EXAMPLE, "procedure": MP1, "parameter": "rule.target"}
TUNE |= {"bounds": [0.02, 0.05], "objective": {"depletion": 0.5, "year": 41, "probability": 0.5}}
SEVERAL = {f"MP1 at {h}": MP1 | {"set": {"rule.target": h}} for h in (0.025, 0.03, 0.035)}
MSE = {"kind": "mse", "operating_model": EXAMPLE | {"set": INDEX}}
# Each with its usual replicates.
CASES: dict[str, tuple[Callable[[int], float], int]] = {
    "MP1's loop": (partial(loop, "macquarie-example", {}, "macquarie-mp1"), 500),
    "An index rule's loop": (partial(loop, "macquarie-example", INDEX, TREND), 1000),
    "That loop with tags, as in an `mse`": (
        partial(loop, "macquarie-example", INDEX, TREND, also=("tags",)),
        500,
    ),
    "rh13's loop": (partial(loop, "bluefin-like", {}, "bluefin-rh13"), 50),
    "A `tune` of MP1": (partial(job, TUNE), 300),
    "An `mse` of four procedures": (
        partial(job, MSE | {"procedures": SEVERAL | {"Index": TREND}}),
        500,
    ),
}

if __name__ == "__main__":
    for line in sys.stdin:
        count, _, name = line.strip().partition(" ")
        print(CASES[name][0](int(count)), flush=True)
