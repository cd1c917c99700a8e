"""What a job does only once, and that its result does not depend on that."""

from collections import Counter

import pytest

from tacline.core.evaluation.history import Start
from tacline.core.procedures import inputs as procedure_inputs
from tacline.service.ingest import datasets
from tacline.service.jobs.mse import job as mse_job
from tacline.service.queue.runner import Runner
from tacline.service.queue.submission import enqueue, prepare
from tacline.service.settings import Settings
from tacline.service.store.jobs import JobRow
from tacline.service.work import inputs, simulation
from tests.support.sets import simulated_sets

pytestmark = pytest.mark.parametrize("database", ["sqlite"], indirect=True)

OMP = {"preset": "prince-edward-omp-2020"}
SHORT = {"first_tac_year": 2023, "projection_years": 3}
HISTORY = {"first_year": 2008, "harvest_rate": 0.03, "current_tac": 550}
MODEL = {"preset": "prince-edward-like", "set": SHORT | {"history": HISTORY}}
POOR = {"poor": {"scale": {"stock.recruitment.multiplier": 0.5}}}
TAC = {"rule": {"type": "constant_catch", "tac_t": 500}}


@pytest.fixture
def calls(monkeypatch):
    """The histories by block, the CPUE fits by last data year, and the datasets read."""
    counted = {name: Counter() for name in ("of", "standardise", "to_record")}

    def count(owner, name, key):
        plain = getattr(owner, name)

        def counting(*arguments):
            counted[name][key(*arguments)] += 1
            return plain(*arguments)

        monkeypatch.setattr(owner, name, counting)

    count(Start, "of", lambda model, record, streams, sources: (streams.seed, streams.block))
    count(procedure_inputs, "standardise", lambda spec, sets, year: year)
    count(inputs, "to_record", lambda tables: None)
    monkeypatch.setattr(simulation, "_SHARD_SECONDS", 0)  # a block to a shard
    monkeypatch.setattr(simulation, "_MOST_BLOCKS", 1)
    return counted


def run(database, request, calls=None, *, fresh_workers=False):
    """The job's id and result. `calls` then holds those of the worker."""
    prepared, runner = prepare(database, request), Runner(database, Settings())
    with database.write() as session:
        job_id = enqueue(session, prepared).id
    for each in (calls or {}).values():
        each.clear()
    while (Runner(database, Settings()) if fresh_workers else runner).run_next() is not None:
        pass
    with database.read() as session:
        row = session.get(JobRow, job_id)
        assert row.status == "succeeded", row.error
        return job_id, row.result | {"provenance": None}


def with_sets(database):
    returns = [
        {"release_year": 2010, "recapture_year": y, "recaptured": 43} for y in range(2010, 2021)
    ]
    tables = {"sets": simulated_sets(400)[0], "recaptures": returns}
    tables["releases"] = [{"year": 2010, "released": 5000}]
    checked = datasets.check_rows(database, datasets.Upload(name="sets"), tables)
    with database.write() as session:
        return datasets.save(session, "sets", checked).id


def test_procedures_share_a_history_however_they_are_grouped(database, calls, monkeypatch):
    # The second has no index for its window, so that failures are stored too.
    blind = OMP | {"set": {"rule.cpue_window": 30, "standardisation": None}}
    procedures = {"high": OMP | {"set": {"standardisation": None}}, "blind": blind, "fixed": TAC}
    request = {"kind": "mse", "operating_model": MODEL, "procedures": procedures}
    request |= {"scenarios": POOR, "replicates": 103}
    _, together = run(database, request, calls)
    assert calls["of"] == {(1, 0): 2, (1, 1): 2}
    assert any("kept the old TAC" in warning for warning in together["warnings"])

    monkeypatch.setattr(mse_job, "_GROUP_SECONDS", 0)  # which gives the shards that 0.1.0 planned
    _, apart = run(database, request, calls, fresh_workers=True)
    assert calls["of"] == {(1, 0): 6, (1, 1): 6}
    assert apart == together


def test_later_rounds_use_the_histories_that_there_is_room_for(database, calls, monkeypatch):
    request = {"kind": "tune", "operating_model": MODEL, "procedure": TAC, "replicates": 110}
    request |= {"parameter": "rule.tac_t", "bounds": [1, 9000], "tolerance": 0.2}
    request["objective"] = {"depletion": 0.6, "year": 2026, "probability": 0.5}
    _, kept = run(database, request, calls)
    assert (calls["of"], len(kept["trace"]) > 2) == ({(1, 0): 1, (1, 1): 1}, True)

    monkeypatch.setattr(inputs, "KEPT_BYTES", 50_000)
    assert run(database, request, calls)[1] == kept
    # Each trial, and then the best again to the end of the projection.
    assert calls["of"] == dict.fromkeys([(1, 0), (1, 1)], len(kept["trace"]) + 1)


def test_a_search_simulates_each_history_once(database, calls):
    request = {"kind": "optimise", "operating_model": MODEL, "procedure": TAC, "replicates": 5}
    request |= {"parameters": {"rule.tac_t": [1, 900]}, "maximise": "mean_tac", "effort": 0.1}
    run(database, request, calls)
    assert [*calls["of"].values()] == [1, 1]  # of the search, and of the fresh replicates


def test_a_simulation_reads_and_standardises_its_dataset_once(database, calls):
    model = MODEL | {"set": SHORT | {"history": HISTORY | {"dataset": with_sets(database)}}}
    request = {"kind": "mse", "operating_model": model, "procedures": {"OMP": OMP}}
    request |= {"scenarios": POOR, "replicates": 3}
    prepare(database, request)
    assert (calls["to_record"].total(), set(calls["standardise"].values())) == (1, {1})
    run(database, request, calls)
    assert (calls["to_record"].total(), set(calls["standardise"].values())) == (1, {1})


def test_advice_fits_the_sets_once_for_each_last_year(database, calls):
    request = {"kind": "advice", "procedure": OMP, "current_tac": 500}
    request["dataset"] = with_sets(database)
    earlier, _ = run(database, request | {"tac_year": 2022})
    _, found = run(database, request | {"tac_year": 2023, "previous_job": earlier}, calls)
    assert found["change"]["causes"]
    # The second fit of 2020 is to the earlier advice's rows, extended.
    assert calls["standardise"] == dict.fromkeys(range(2015, 2020), 1) | {2020: 2}
