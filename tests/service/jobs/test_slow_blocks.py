"""A slow block of replicates is run in parts, which changes no result."""

import numpy as np
import pytest

from tacline.core.replicates.streams import Streams
from tacline.service.queue.submission import prepare
from tacline.service.work import simulation
from tests.service.jobs.test_repeated_work import HISTORY, MODEL, OMP, SHORT, TAC, run

pytestmark = pytest.mark.parametrize("database", ["sqlite"], indirect=True)

DRAWS = {"uncertainty.draws": [{"stock.steepness": each} for each in (0.5, 0.6, 0.7, 0.8, 0.9)]}
DRAWN = MODEL | {"set": SHORT | {"history": HISTORY} | DRAWS}
AIM = {"depletion": 0.6, "year": 2026, "probability": 0.5}
TUNE = {"kind": "tune", "parameter": "rule.tac_t", "bounds": [1, 9000], "objective": AIM}
SEARCH = {"kind": "optimise", "parameters": {"rule.tac_t": [1, 900]}, "maximise": "mean_tac"}


def leaves(document, near=False):
    if isinstance(document, dict | list):
        for each in document.values() if isinstance(document, dict) else document:
            yield from leaves(each, near)
    else:
        yield (
            pytest.approx(document, rel=1e-9) if near and isinstance(document, float) else document
        )


@pytest.mark.parametrize(
    "asked",
    [
        {"kind": "mse", "procedures": {"OMP": OMP}},
        {"kind": "ccamlr", "years": 3},
        TUNE | {"procedure": TAC, "tolerance": 0.2},
        pytest.param(SEARCH | {"procedure": TAC, "effort": 0.1}, marks=pytest.mark.long),
    ],
    ids=lambda asked: asked["kind"],
)
def test_the_parts_give_what_the_whole_block_does(database, monkeypatch, asked):
    request = asked | {"operating_model": DRAWN, "replicates": 7}
    _, whole = run(database, request)
    monkeypatch.setattr(simulation, "_PART_SECONDS", 0)
    planned = prepare(database, request).job.plan().shards
    assert {tuple(shard["within"]) for shard in planned} == {(0, 3), (3, 7)}
    assert [*leaves(run(database, request)[1])] == [*leaves(whole, near=True)]


@pytest.mark.parametrize(
    "asked",
    [
        {"kind": "mse", "procedures": {"refit": {"preset": "macquarie-assessment"}}},
        TUNE | {"parameter": "rule.control.target", "bounds": [0.3, 0.7]},
        SEARCH | {"parameters": {"rule.control.target": [0.3, 0.7]}, "effort": 0.1},
    ],
    ids=lambda asked: asked["kind"],
)
def test_a_shard_of_refits_has_a_few_replicates_each_with_its_own_numbers(database, asked):
    request = {"operating_model": {"preset": "macquarie-example"}, "replicates": 110} | asked
    if "procedures" not in asked:
        request["procedure"] = {"preset": "macquarie-assessment"}
    if "objective" in asked:
        request["objective"] = AIM | {"year": 41}
    shards = [shard for shard in prepare(database, request).job.plan().shards if "msy" not in shard]
    assert {len(shard.get("trials", [0])) for shard in shards} == {1}
    parts = [part for shard in shards for part in simulation.streams_of(shard, 1, 110, 1)]
    assert max(part.count for part in parts) == 4
    places = np.concatenate([part.replicates for part in parts])
    assert len(set(np.bincount(places))) == 1
    expected = np.concatenate([Streams(1, block).normal("any", 5, 2) for block in range(2)])
    assert (np.concatenate([part.normal("any", 5, 2) for part in parts]) == expected[places]).all()
