from concurrent.futures import ThreadPoolExecutor

from tacline.service.store import jobs, leases
from tacline.service.store.base import fetch
from tacline.service.store.jobs import COMBINE, JobRow


def add_job(database, shards, lane="bulk"):
    with database.write() as session:
        job = JobRow(kind="test", lane=lane, request={}, spec={}, defaults_applied=[], versions={})
        session.add(job)
        session.flush()
        jobs.add_round(session, job, [{}] * shards, {}, 0.8)
        return job.id


def claim(database, job_id, seconds=60):
    with database.write() as session:
        claimed = leases.claim(session, job_id, seconds)
        return claimed and claimed[1]


def finish(database, lease):
    with database.write() as session:
        if held := leases.held(session, lease):
            leases.finish(session, *held, b"output")
        return bool(held)


def expire(database, attempts=3):
    with database.write() as session:
        [lease] = leases.expired(session)
        leases.give_back(session, *leases.held(session, lease), "it died", attempts)


def job_of(database, job_id):
    with database.read() as session:
        return fetch(session, JobRow, job_id)


def test_racing_workers_take_each_shard_once_and_the_last_releases_the_combining_one(database):
    job_id = add_job(database, 12)
    with ThreadPoolExecutor(8) as pool:
        taken = [lease for lease in pool.map(lambda _: claim(database, job_id), range(16)) if lease]
        assert sorted(lease.index for lease in taken) == list(range(12))
        assert all(pool.map(lambda lease: finish(database, lease), taken))
    assert round(job_of(database, job_id).progress, 9) == 0.8
    assert claim(database, job_id).index == COMBINE
    assert claim(database, job_id) is None


def test_a_stale_attempt_cannot_write_or_renew(database):
    job_id = add_job(database, 1)
    stale = claim(database, job_id, seconds=-1)
    expire(database)
    fresh = claim(database, job_id)
    with database.write() as session:
        assert [leases.renew(session, lease, 60) for lease in (stale, fresh)] == [False, True]
    assert [finish(database, lease) for lease in (stale, fresh, fresh)] == [False, True, False]


def test_a_shard_out_of_attempts_fails_its_job_with_the_cause(database):
    job_id = add_job(database, 2)
    for _ in range(3):
        claim(database, job_id, seconds=-1)
        expire(database)
    job = job_of(database, job_id)
    assert (job.status, job.error.split(": ")[-1]) == ("failed", "it died")
    assert claim(database, job_id) is None


def test_a_cancelled_job_takes_no_more_work(database):
    job_id = add_job(database, 2)
    lease = claim(database, job_id)
    with database.write() as session:
        jobs.cancel(session, job_id)
    assert not finish(database, lease)
    assert claim(database, job_id) is None


def test_the_quick_lane_goes_first(database):
    bulk, quick = add_job(database, 3), add_job(database, 0, "quick")
    with database.read() as session:
        assert leases.next_job(session, quick_only=False) == quick
    claim(database, quick)
    with database.read() as session:
        assert leases.next_job(session, quick_only=False) == bulk
        assert leases.next_job(session, quick_only=True) is None
