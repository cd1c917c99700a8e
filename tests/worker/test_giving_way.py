"""A long shard saves its steps, gives way to advice, and goes on to the same result.

Where a test runs the worker itself, its clock counts evaluations of an objective.
"""

from contextlib import closing
from functools import wraps
from types import SimpleNamespace

import numpy as np
import pytest
from sqlalchemy import func, select

from tacline.core.assessment.mcmc import chains
from tacline.core.assessment.objective import Objective
from tacline.core.replicates.steps import kept_by, step
from tacline.core.specs.paths import with_changes
from tacline.service.ingest import datasets
from tacline.service.queue import journal
from tacline.service.queue.runner import Runner
from tacline.service.queue.submission import enqueue, prepare
from tacline.service.settings import Settings
from tacline.service.store import jobs, leases
from tacline.service.store.database import Database
from tacline.service.store.jobs import JobRow, ShardRow, StepsRow
from tests.support.assessments import BIOMASS, histories, one_way_trip
from tests.support.servers import eventually

BETWEEN_SAVES = 6
SHORT = {"first_tac_year": 2001, "history.catch_t": {"trawl": [900.0] * 10}}
TRUTH = one_way_trip(0.0, SHORT | {"sampling.by_fleet": {"trawl": {"aged": 300}}})
QUICK = {"kind": "reference_points", "operating_model": TRUTH.model_dump(mode="json")}
on_postgresql = pytest.mark.parametrize("database", ["postgresql"], indirect=True)


def refitting(span, replicates, **control):
    assessment = {"model": {"preset": "macquarie-example"}, "tables": ["recaptures"]}
    assessment |= {"estimate": {BIOMASS: {}}, "recruitment_years": None}
    rule = {"type": "assessment", "assessment": assessment, "control": {"type": "ccamlr"} | control}
    return {
        "kind": "mse",
        "operating_model": {"preset": "macquarie-example", "set": {"projection_years": span}},
        "procedures": {"refit": {"rule": rule}},
        "replicates": replicates,
    }


def assessing(database, **more):
    [(tables, _)] = histories(TRUTH)
    tables["catch"] = [row | {"fleet": "trawl"} for row in tables["catch"]]
    checked = datasets.check_rows(database, datasets.Upload(name="simulated"), tables)
    with database.write() as session:
        dataset = datasets.save(session, "simulated", checked).id
    free = [BIOMASS, "fleets.trawl.selectivity.at_50"]
    start = with_changes(TRUTH, {free[1]: 25})
    return {
        "kind": "assess",
        "dataset": dataset,
        "operating_model": start.model_dump(mode="json", exclude={"history": {"catch_t"}}),
        "estimate": {path: {} for path in free},
        "recruitment_years": None,
    } | more


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, on_tick=lambda: None)
    clock.monotonic = lambda: clock.now

    def ticking(plain):
        @wraps(plain)
        def work(*arguments):
            clock.now += 1
            clock.on_tick()
            return plain(*arguments)

        return work

    for name in ("_at", "_local"):
        monkeypatch.setattr(Objective, name, ticking(getattr(Objective, name)))
    monkeypatch.setattr(journal, "time", clock)
    monkeypatch.setattr(journal, "SAVE_SECONDS", BETWEEN_SAVES)
    return clock


def submit(database, prepared):
    with database.write() as session:
        return enqueue(session, prepared).id


def row(database, job_id):
    with database.read() as session:
        found = session.get(JobRow, job_id)
        return found.status, found.error, found.result and found.result | {"provenance": None}


def count(database, model, **equal):
    with database.read() as session:
        return session.scalar(select(func.count()).select_from(model).filter_by(**equal))


def worked(database, request, clock, after_each=lambda: None, **settings):
    """How the job ended, and its evaluations. Each shard meets a worker that knows nothing of it."""
    job_id, clock.now = submit(database, prepare(database, request)), 0
    while Runner(database, Settings(**settings)).run_next() is not None:
        after_each()
    return row(database, job_id), clock.now


def interrupted(database, request, clock, every):
    """The same, with quick work sent `every` so many evaluations; and how many each waited for."""
    quick, sent, waits = prepare(database, QUICK), {}, []

    def send():
        if clock.now % every == 0:
            sent[submit(database, quick)] = clock.now

    def collect():
        done = [job_id for job_id in sent if row(database, job_id)[0] == "succeeded"]
        waits.extend(clock.now - sent.pop(job_id) for job_id in done)

    clock.on_tick = send
    return *worked(database, request, clock, collect, max_attempts=1), waits


@on_postgresql
@pytest.mark.long
def test_fits_refits_and_chains_give_way_and_end_as_if_they_had_not(database, clock, monkeypatch):
    monkeypatch.setattr(chains, "_PER_ROUND", 12)
    request = assessing(database, francis=True, restarts=1, retrospective=1)
    request |= {"draws": 20, "chains": 16, "max_rounds": 2}
    alone, needed = worked(database, request, clock)
    assert (alone[0], alone[2]["mcmc"]["draws"]) == ("succeeded", 20)

    ended, used, waits = interrupted(database, request, clock, every=17)
    assert ended == alone
    assert len(waits) > 10
    assert max(waits) < BETWEEN_SAVES
    assert needed < used <= needed + 2 * len(waits)  # each fit's first step is worked again
    assert count(database, StepsRow) == 0


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_refits_in_a_loop_give_way_and_end_as_if_they_had_not(database, clock):
    request = refitting(1, 2, years=5, projections=20)
    alone, needed = worked(database, request, clock)
    ended, used, waits = interrupted(database, request, clock, every=needed // 2 + 1)
    assert (ended, alone[0]) == (alone, "succeeded")
    assert max(waits) < BETWEEN_SAVES
    assert needed < used <= needed + 2


@on_postgresql
def test_a_crash_loses_only_the_steps_since_the_last_save(database, clock):
    request = assessing(database, francis=True)
    alone, needed = worked(database, request, clock)

    def crash():
        if clock.now == 2 * BETWEEN_SAVES + 2:
            raise MemoryError

    clock.on_tick = crash
    ended, used = worked(database, request, clock)
    assert ended == alone
    assert needed < used < needed + BETWEEN_SAVES


@pytest.fixture
def leased(database, monkeypatch):
    """A quick job's shard on its second attempt, which saves before every step."""
    monkeypatch.setattr(journal, "SAVE_SECONDS", 0)
    job_id = submit(database, prepare(database, QUICK))
    with database.write() as session:
        _, first = leases.claim(session, job_id, 60)
        leases.give_way(session, *leases.held(session, first))
    return Runner(database, Settings()).claim()[0]


def test_saved_steps_serve_only_the_same_work_in_the_same_version(database, leased, monkeypatch):
    def run(factor, *values):
        calls = []

        def times(given):
            calls.append(given.item())
            return factor * given

        with kept_by(journal.Journal(database, leased)):
            found = [step(times, np.array([value])).item() for value in values]
        assert found == [factor * value for value in values]
        return calls

    submit(database, prepare(database, QUICK))  # to which other quick work does not give way
    assert run(2, 1, 2, 3, 4) == [1, 2, 3, 4]
    assert run(2, 1, 2, 3, 4) == [1, 4]
    assert run(2, 1, 2, 9, 3) == [1, 9, 3]
    assert run(5, 1, 2, 3) == [1, 2, 3]
    monkeypatch.setattr(journal, "versions", lambda: {"tacline": "another"})
    assert run(2, 1, 2, 3) == [1, 2, 3]


def test_a_shard_gets_further_at_each_attempt_however_much_advice_waits(database, monkeypatch):
    def double(given):
        return 2 * given

    monkeypatch.setattr(journal, "SAVE_SECONDS", 0)
    submit(database, prepare(database, refitting(1, 1)))
    lease, _ = Runner(database, Settings()).claim()
    submit(database, prepare(database, QUICK))
    for expected in (2, 3, 4):
        done = []
        with pytest.raises(journal.GaveWay), kept_by(journal.Journal(database, lease)):
            done.extend(step(double, np.array([at])) for at in np.arange(9.0))
        assert len(done) == expected
        with database.write() as session:
            leases.give_way(session, *leases.held(session, lease))
            _, lease = leases.claim(session, lease.job_id, 60)


def test_a_cancel_takes_the_saved_steps_and_stops_more(database, leased):
    with database.write() as session:
        assert leases.save_steps(session, leased, b"steps")
    with database.write() as session:
        jobs.cancel(session, leased.job_id)
        assert not leases.save_steps(session, leased, b"more")
    assert count(database, StepsRow) == 0


def test_giving_way_is_not_a_failed_attempt(database, leased):
    def crashed(lease):
        with database.write() as session:
            leases.give_back(session, *leases.held(session, lease), "it crashed.", 2)
        return row(database, lease.job_id)

    assert crashed(leased)[0] == "running"
    assert "failed 2 times" in crashed(Runner(database, Settings()).claim()[0])[1]


def test_advice_overtakes_shards_that_hold_every_worker(production, macquarie):
    api = production.api
    slow = api.submit(**refitting(30, 8, years=60, projections=200))  # two shards, of minutes
    with closing(Database(production.settings["database_url"])) as database:
        try:
            eventually(lambda: count(database, ShardRow, job_id=slow, status="running") == 2)
            advice = {
                "procedure": {"preset": "macquarie-mp1"},
                "tac_year": 2017,
                "current_tac": 500,
            }
            assert api.run(kind="advice", dataset=macquarie, **advice)["tac"]
            assert count(database, ShardRow, job_id=slow, status="done") == 0
            assert count(database, StepsRow) > 0
            eventually(lambda: count(database, ShardRow, job_id=slow, status="running") == 2)
        finally:
            api.post(f"/v1/jobs/{slow}/cancel")
