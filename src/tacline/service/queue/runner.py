"""Run one shard under a lease."""

import logging
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from typing import cast

from tacline.core.findings.warned import Warned, weighed
from tacline.core.replicates.steps import kept_by
from tacline.core.specs.base import DataError
from tacline.service.errors import InvalidError
from tacline.service.ingest.arrays.rechecking import rechecked
from tacline.service.queue.journal import GaveWay, Journal
from tacline.service.queue.kinds import JOBS
from tacline.service.queue.renewal import LeaseLost, renewing
from tacline.service.queue.submission import versions
from tacline.service.settings import Settings
from tacline.service.store import jobs, leases
from tacline.service.store.base import Document, fetch
from tacline.service.store.database import UNAVAILABLE, Database, Session, serialised
from tacline.service.store.jobs import COMBINE, JobRow, ShardRow
from tacline.service.store.leases import Lease
from tacline.service.work.inputs import Inputs, pack
from tacline.service.work.kind import Job, Provenance, Result, Round
from tacline.service.work.unstated import unstated_notes

log = logging.getLogger(__name__)


_STORING_TRIES = 3


@dataclass(frozen=True)
class _Finished:
    """A result, made ready for the database before any lock is taken."""

    result: Result
    document: object
    keep_outputs: bool


_Outcome = bytes | Round | _Finished | BaseException


@dataclass(frozen=True)
class Runner:
    database: Database
    settings: Settings
    # The last job by its id, with what it has read. Both can take longer to load than a shard to run.
    _loaded: dict[str, tuple[Job, Inputs]] = field(default_factory=dict, init=False, repr=False)

    def run_next(self, *, quick_only: bool = False) -> int | None:
        """Run the most urgent waiting shard, if any. Returns how many shards that queued."""
        lease = self._lease(quick_only=quick_only)
        return None if lease is None else self.run(lease)

    def claim(self, *, quick_only: bool = False) -> tuple[Lease, Document] | None:
        lease = self._lease(quick_only=quick_only)
        return None if lease is None else (lease, self._spec(lease))

    def run(self, lease: Lease, spec: Document | None = None) -> int:
        outcome: _Outcome
        fields = {
            "job_id": lease.job_id,
            "shard": f"{lease.round}.{lease.index}",
            "attempt": lease.attempt,
        }
        log.info("Running a shard", extra=fields)
        start = time.perf_counter()
        try:
            with (
                renewing(self.database, lease, self.settings.lease_seconds),
                kept_by(Journal(self.database, lease)),
            ):
                outcome = self._compute(*self._job(lease, spec), lease)
        except (Exception, LeaseLost, GaveWay) as error:
            outcome = _without_locals(error)
        if not isinstance(outcome, bytes | Round):
            self._loaded.clear()
        log.info("Ran a shard", extra=fields | {"seconds": round(time.perf_counter() - start, 4)})
        try:
            return self._store(lease, outcome, fields)
        except Exception as error:
            log.error("Could not store a shard's work", exc_info=error, extra=fields)
            outcome = _without_locals(error)
            if not isinstance(error, UNAVAILABLE):  # another worker would only fail alike
                outcome = DataError(f"The job's output could not be stored. {_cause(error)}")
        with suppress(*UNAVAILABLE):  # the lease will run out, and the sweeper take over
            self._store(lease, outcome, fields)
        return 0

    def _lease(self, *, quick_only: bool) -> Lease | None:
        while True:
            with self.database.read() as session:
                job_id = leases.next_job(session, quick_only=quick_only)
                # Between its rounds a job has nothing waiting, and is not over.
                if job_id is None and not any(_is_active(session, id) for id in self._loaded):
                    self._loaded.clear()
            if job_id is None:
                return None
            with self.database.write() as session:
                if claimed := leases.claim(session, job_id, self.settings.lease_seconds):
                    row, lease = claimed
                    _note_versions(row, first=lease.round == 1 and lease.index <= 0)
                    return lease

    def _job(self, lease: Lease, spec: Document | None) -> tuple[Job, Inputs]:
        if lease.job_id not in self._loaded:
            self._loaded.clear()
            job = JOBS.validate_python(spec or self._spec(lease))
            self._loaded[lease.job_id] = job, Inputs(self.database)
        return self._loaded[lease.job_id]

    def _spec(self, lease: Lease) -> Document:
        with self.database.read() as session:
            return fetch(session, JobRow, lease.job_id).spec

    def _compute(self, job: Job, inputs: Inputs, lease: Lease) -> _Outcome:
        if lease.index != COMBINE:
            return pack(job.run(lease.payload, inputs))
        found = job.combine(lease.payload, inputs.outputs(lease.job_id), inputs)
        if isinstance(found, Round):
            return found
        with self.database.read() as session:
            row = fetch(session, JobRow, lease.job_id)
            found.provenance = _provenance(row)
            defaults = [*unstated_notes(session, job, row)]
        found.warn(*job.inherited(inputs), *_dataset_warnings(job, inputs), *defaults).conclude()
        return _Finished(found, serialised(found.model_dump(mode="json")), job.keeps_outputs)

    def _store(self, lease: Lease, outcome: _Outcome, fields: dict[str, object]) -> int:
        """Tried again if it meets a frozen process's lock, so that the work is not lost."""
        for tries_left in reversed(range(_STORING_TRIES)):
            try:
                with self.database.write() as session:
                    if held := leases.held(session, lease):
                        self._record(session, *held, outcome)
                        return len(outcome.shards) if isinstance(outcome, Round) else 0
                break
            except UNAVAILABLE:
                if not tries_left:
                    raise
        log.info("Dropped a shard that was cancelled or given to another worker", extra=fields)
        return 0

    def _record(self, session: Session, row: JobRow, shard: ShardRow, outcome: _Outcome) -> None:
        match outcome:
            case bytes():
                leases.finish(session, row, shard, outcome)
            case Round():
                jobs.drop_shards(session, row.id)
                jobs.add_round(session, row, outcome.shards, outcome.state, outcome.progress)
            case _Finished(result, document, keep_outputs):
                row.result, row.summary = cast(Document, document), result.summary()
                row.findings = [each.stored() for each in result.warnings if each.is_grave]
                result.store_index(session, row.id)
                jobs.end(session, row, "succeeded")
                if not keep_outputs:
                    jobs.drop_shards(session, row.id)
            case GaveWay():
                log.info("A shard gave way to quick work", extra={"job_id": row.id})
                leases.give_way(session, row, shard)
            case DataError() | InvalidError():
                jobs.end(session, row, "failed", str(outcome).replace("\0", ""))
            case _:
                log.error("A shard crashed", exc_info=outcome, extra={"job_id": row.id})
                leases.give_back(session, row, shard, _cause(outcome), self.settings.max_attempts)
        if row.finished_at:
            log.info("The job %s", row.status, extra={"job_id": row.id})


def _is_active(session: Session, job_id: str) -> bool:
    row = session.get(JobRow, job_id)
    return row is not None and row.status in jobs.ACTIVE


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:2000].replace("\0", "")


def _without_locals(error: BaseException) -> BaseException:
    """A traceback keeps alive the arrays that may have used up the memory."""
    traceback.clear_frames(error.__traceback__)
    return error


def _note_versions(row: JobRow, *, first: bool) -> None:
    """Record what does the computing. Workers that differ are all listed."""
    earlier = {} if first else row.versions
    row.versions = row.versions | {
        name: ", ".join(dict.fromkeys([*earlier.get(name, ours).split(", "), ours]))
        for name, ours in versions().items()
    }


def _dataset_warnings(job: Job, inputs: Inputs) -> list[Warned]:
    """Whoever reads a result may never have seen the reply to the upload."""
    if job.dataset_id is None:
        return []
    data, tables = inputs.dataset(job.dataset_id), inputs.tables(job.dataset_id)
    found = rechecked(weighed(data.warnings, data.findings), tables, job.last_year_read)
    return [each.after("In the dataset, ") for each in found]


def _provenance(row: JobRow) -> Provenance:
    return Provenance(
        job_id=row.id,
        dataset_id=row.dataset_id,
        dataset_sha256=row.dataset_sha256,
        versions=row.versions,
        defaults_applied=row.defaults_applied,
    )
