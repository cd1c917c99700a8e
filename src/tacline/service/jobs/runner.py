"""Run one shard under a lease."""

import logging
import time
from dataclasses import dataclass

from tacline.core.spec import DataError
from tacline.service.errors import InvalidError
from tacline.service.jobs.inputs import Inputs, pack
from tacline.service.jobs.kind import Job, Provenance, Result, Round
from tacline.service.jobs.kinds import JOBS
from tacline.service.jobs.renewal import LeaseLost, renewing
from tacline.service.jobs.submission import versions
from tacline.service.settings import Settings
from tacline.service.store import jobs, leases
from tacline.service.store.base import Document, fetch
from tacline.service.store.database import Database, Session
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import COMBINE, JobRow, ShardRow
from tacline.service.store.leases import Lease

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Runner:
    database: Database
    settings: Settings

    def run_next(self, *, quick_only: bool = False) -> int | None:
        """Run the most urgent waiting shard, if any. Returns how many shards that queued."""
        claimed = self.claim(quick_only=quick_only)
        return None if claimed is None else self.run(*claimed)

    def claim(self, *, quick_only: bool = False) -> tuple[Lease, Document] | None:
        while True:
            with self.database.read() as session:
                job_id = leases.next_job(session, quick_only=quick_only)
            if job_id is None:
                return None
            with self.database.write() as session:
                if claimed := leases.claim(session, job_id, self.settings.lease_seconds):
                    row, lease = claimed
                    _note_versions(row, first=lease.round == 1 and lease.index <= 0)
                    return lease, row.spec

    def run(self, lease: Lease, spec: Document) -> int:
        outcome: bytes | Round | Result | BaseException
        keep = False
        fields = {
            "job_id": lease.job_id,
            "shard": f"{lease.round}.{lease.index}",
            "attempt": lease.attempt,
        }
        log.info("Running a shard", extra=fields)
        start = time.perf_counter()
        try:
            with renewing(self.database, lease, self.settings.lease_seconds):
                job = JOBS.validate_python(spec)
                keep, outcome = job.keeps_outputs, self._compute(job, lease)
        except (Exception, LeaseLost) as error:
            outcome = error
        log.info("Ran a shard", extra=fields | {"seconds": round(time.perf_counter() - start, 4)})
        with self.database.write() as session:
            if held := leases.held(session, lease):
                self._record(session, *held, outcome, keep_outputs=keep)
                return len(outcome.shards) if isinstance(outcome, Round) else 0
        log.info("Dropped a shard that was cancelled or given to another worker", extra=fields)
        return 0

    def _compute(self, job: Job, lease: Lease) -> bytes | Round | Result:
        inputs = Inputs(self.database)
        if lease.index == COMBINE:
            return job.combine(lease.payload, inputs.outputs(lease.job_id), inputs)
        return pack(job.run(lease.payload, inputs))

    def _record(
        self,
        session: Session,
        row: JobRow,
        shard: ShardRow,
        outcome: bytes | Round | Result | BaseException,
        *,
        keep_outputs: bool,
    ) -> None:
        match outcome:
            case bytes():
                leases.finish(session, row, shard, outcome)
            case Round():
                jobs.drop_shards(session, row.id)
                jobs.add_round(session, row, outcome.shards, outcome.state, outcome.progress)
            case Result():
                outcome.provenance = _provenance(row)
                outcome.warnings = [*_dataset_warnings(session, row), *outcome.warnings]
                row.result, row.summary = outcome.model_dump(mode="json"), outcome.summary()
                outcome.store_index(session, row.id)
                jobs.end(session, row, "succeeded")
                if not keep_outputs:
                    jobs.drop_shards(session, row.id)
            case DataError() | InvalidError():
                jobs.end(session, row, "failed", str(outcome))
            case _:
                log.error("A shard crashed", exc_info=outcome, extra={"job_id": row.id})
                cause = f"{type(outcome).__name__}: {outcome}"[:2000]
                leases.give_back(session, row, shard, cause, self.settings.max_attempts)
        if row.finished_at:
            log.info("The job %s", row.status, extra={"job_id": row.id})


def _note_versions(row: JobRow, *, first: bool) -> None:
    """Record what does the computing. Workers that differ are all listed."""
    earlier = {} if first else row.versions
    row.versions = {
        name: ", ".join(dict.fromkeys([*earlier.get(name, ours).split(", "), ours]))
        for name, ours in versions().items()
    }


def _dataset_warnings(session: Session, row: JobRow) -> list[str]:
    """Whoever reads a result may never have seen the reply to the upload."""
    if row.dataset_id is None:
        return []
    return [
        f"In the dataset, {warning}"
        for warning in fetch(session, DatasetRow, row.dataset_id).warnings
    ]


def _provenance(row: JobRow) -> Provenance:
    return Provenance(
        job_id=row.id,
        dataset_id=row.dataset_id,
        dataset_sha256=row.dataset_sha256,
        versions=row.versions,
        defaults_applied=row.defaults_applied,
    )
