"""Short ways to run the simulation in a test."""

import numpy as np

from tacline.core.evaluation.loop import Run, closed_loop, project
from tacline.core.model.monitoring import Monitoring
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Blocks, Streams, block_count, spans
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.ingest.schema.rows import known_in
from tacline.service.work.simulation import block_width

STEADY = {"stock.recruitment.sigma": 0}


def constant_catch(model, tac, count=1, sources=(), record=None, seed=1):
    """The yearly arrays and the monitoring of a run under a fixed TAC."""
    record, streams = record or Record(), Streams(seed, 0, count)
    world = World(model, record, streams)
    monitoring = Monitoring.of(world, sources)
    yearly = project(
        world,
        record,
        lambda year, current: np.full(count, float(tac)),
        lambda state: monitoring.observe(world.timeline.at(state.year).model, state),
    )
    return yearly, monitoring


def as_a_job(model, procedure, replicates, seed=1):
    """The streams of each array of replicates."""
    parts = spans(range(block_count(replicates)), block_width(model, [procedure]))
    return [Blocks.spanning(seed, part, replicates) for part in parts]


def evaluate(model, procedure, replicates=100, seed=1):
    blocks = as_a_job(model, procedure, replicates, seed)
    runs = [vars(closed_loop(model, procedure, Record(), streams).run) for streams in blocks]
    return Run(**{name: np.concatenate([run[name] for run in runs]) for name in runs[0]})


def simulated_datasets(model, procedure, count=1, seed=3):
    """Each replicate's tables of the history alone, as an agency would hold them."""
    model = model.model_copy(update={"projection_years": 1})
    sources = [name for name, spec in model.sampling if spec]
    outcome = closed_loop(model, procedure, Record(), Streams(seed, 0, count), sources)
    for at in range(count):
        tables = simulated_tables(model, outcome, at)
        tables["catch"] = [{"fleet": "all"} | row for row in tables["catch"]]
        yield {
            name: kept
            for name, rows in tables.items()
            if (kept := [row for row in rows if known_in(name, row) < model.first_tac_year])
        }
