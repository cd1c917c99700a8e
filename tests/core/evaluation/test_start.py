import numpy as np
import pytest

from tacline.core.evaluation.history import Start
from tacline.core.evaluation.loop import closed_loop, loop_from
from tacline.core.model.record import Record
from tacline.core.replicates.streams import Streams
from tacline.core.specs.paths import with_changes
from tests.support import presets

EVERYTHING = {
    "sampling.cpue": {"first_year": 5, "sigma": 0.2, "autocorrelation": 0.5},
    "sampling.compositions": {"first_year": 19, "measured": 50},
    "sampling.length_tags": {"first_year": 19, "tags_per_tonne": 1},
    "sampling.tags.early_catchability": [1.5],
    "changes": [{"from_year": 18, "scale": {"stock.biology.sexes.female.k": 0.9}}],
    "projection_years": 6,
}


def held(value):
    """Every array within it."""
    if isinstance(value, np.ndarray):
        return [value]
    value = vars(value) if hasattr(value, "__dict__") else value
    parts = value.values() if isinstance(value, dict) else value
    return [a for part in parts for a in held(part)] if isinstance(value, dict | list) else []


def results(outcome):
    seen = outcome.monitoring
    samples = [seen.observations(), seen.compositions, [*seen.length_tags.data()]]
    return held([outcome.run, outcome.indicators, outcome.errors, *samples])


@pytest.mark.parametrize(
    ("model", "changes", "procedure"),
    [
        ("macquarie-example", EVERYTHING, "macquarie-mp1"),
        ("prince-edward-like", {"projection_years": 4}, "prince-edward-omp-2020"),
        ("bluefin-like", {"projection_years": 5}, "bluefin-rh13"),
    ],
)
def test_a_fork_owes_nothing_to_those_before_it(model, changes, procedure):
    model, procedure = presets.model(model, changes), presets.procedure(procedure)
    sources, streams = [name for name, spec in model.sampling if spec], Streams(5, 1, 3)
    alone = closed_loop(model, procedure, Record(), streams, sources)

    start = Start.of(model, Record(), streams, sources)
    other = loop_from(start.fork(), with_changes(procedure, {"limits": {"max_tac_t": 9}}), Record())
    assert (other.run.tac != alone.run.tac).any()
    forked = loop_from(start.fork(), procedure, Record())
    for found, expected in zip(results(forked), results(alone), strict=True):
        np.testing.assert_array_equal(found, expected)
