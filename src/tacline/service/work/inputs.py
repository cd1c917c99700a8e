"""What a running job may read: datasets, and the outputs of finished shards."""

import io
from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tacline.core.data.observations import Observations
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned
from tacline.core.model.record import Record
from tacline.core.procedures.inputs import RecordWithFits
from tacline.core.specs.base import Spec
from tacline.service.errors import ConflictError, NotFoundError, ServiceError, invalid
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.ingest.schema.rows import Tables
from tacline.service.store import datasets, jobs
from tacline.service.store.base import fetch
from tacline.service.store.database import Database, Session
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import JobRow
from tacline.service.work.histories import KEPT_BYTES, Starts

S = TypeVar("S", bound=Spec)
Arrays = dict[str, NDArray[Any]]


def pack(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def as_text(arrays: Arrays) -> str:
    """For a payload, which is JSON."""
    return b64encode(pack(arrays)).decode()


def from_text(text: str) -> Arrays:
    return dict(np.load(io.BytesIO(b64decode(text)), allow_pickle=False))


class Outputs:
    """A job's finished shards, loaded one at a time so that memory does not grow with the job."""

    def __init__(self, database: Database, job_id: str) -> None:
        self._database = database
        self._by_values: dict[tuple[str, ...], dict[tuple[object, ...], list[int]]] = {}
        with database.read() as session:
            self._shards = jobs.finished_shards(session, job_id)

    def each(self, **match: object) -> Iterator[Any]:
        """The arrays, read on demand by name, of each shard whose payload has these values."""
        if (names := tuple(match)) not in self._by_values:
            self._by_values[names] = defaultdict(list)
            for shard_id, payload in self._shards:
                self._by_values[names][tuple(payload.get(name) for name in names)].append(shard_id)
        for shard_id in self._by_values[names].get(tuple(match.values()), ()):
            yield self._arrays(shard_id)

    def listing(self, name: str, value: object, **match: object) -> Iterator[tuple[int, Any]]:
        """As `each`, where the payload's list `name` holds `value`; each with its place there."""
        for shard_id, payload in self._shards:
            if value in payload.get(name, ()) and match.items() <= payload.items():
                yield payload[name].index(value), self._arrays(shard_id)

    def _arrays(self, shard_id: int) -> Any:
        with self._database.read() as session:
            content = jobs.shard_output(session, shard_id)
        if content is None:
            raise NotFoundError("The job's shards are gone; it has been cancelled or deleted.")
        return np.load(io.BytesIO(content), allow_pickle=False)


class Inputs:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._tables: dict[str, Tables] = {}  # a dataset never changes
        self._records: dict[str, Record] = {}
        self._starts: tuple[Spec, Starts] | None = None

    def dataset(self, id: str, needs: Iterable[str] = (), field: str = "dataset") -> DatasetRow:
        """The dataset's summary, or a fault at `field` if it is unknown or lacks a table."""
        try:
            with self.database.read() as session:
                row = fetch(session, DatasetRow, id)
        except NotFoundError as error:
            raise invalid(error.detail, field=field) from error
        if missing := [table for table in needs if table not in row.tables]:
            raise invalid(f"The dataset lacks these tables: {', '.join(missing)}.", field=field)
        return row

    def tables(self, dataset_id: str) -> Tables:
        if dataset_id not in self._tables:
            with self.database.read() as session:
                row = fetch(session, DatasetRow, dataset_id)
                self._tables[dataset_id] = datasets.tables(session, row.id)
        return self._tables[dataset_id]

    def observations(self, dataset_id: str) -> Observations:
        return self.record(dataset_id).observations

    def record(self, dataset_id: str) -> Record:
        if dataset_id not in self._records:
            self._records[dataset_id] = RecordWithFits(**vars(to_record(self.tables(dataset_id))))
        return self._records[dataset_id]

    def starts(self, job: Spec) -> Starts:
        """The histories that this process has simulated for the job."""
        if self._starts is None or self._starts[0] is not job:
            self._starts = job, Starts(KEPT_BYTES)
        return self._starts[1]

    def outputs(self, job_id: str) -> Outputs:
        return Outputs(self.database, job_id)

    def finished_job(self, id: str, kind: type[S], field: str | None = None) -> tuple[str, S]:
        """The id and resolved request of a job of one kind that has succeeded.

        With `field`, the id came in a request, and what is wrong with it is that field's fault.
        """
        try:
            with self.database.read() as session:
                row = fetch(session, JobRow, id)
                if row.kind != (wanted := kind.model_fields["kind"].default):
                    raise ConflictError(f"This needs a job of kind {wanted}, not {row.kind}.")
                if row.status != "succeeded":
                    raise ConflictError(f"The job has not succeeded: its status is {row.status}.")
                return row.id, kind.model_validate(row.spec)
        except ServiceError as error:
            raise invalid(error.detail, field=field) if field else error from None

    def request(self, job_id: str) -> dict[str, Any]:
        """As it was resolved."""
        with self.database.read() as session:
            return fetch(session, JobRow, job_id).spec

    def result(self, job_id: str) -> dict[str, Any]:
        with self.database.read() as session:
            return fetch(session, JobRow, job_id).result or {}

    def summary(self, job_id: str) -> dict[str, Any]:
        with self.database.read() as session:
            return fetch(session, JobRow, job_id).summary or {}

    def grave(self, job_id: str | None, source: str, procedure: str | None = None) -> list[Warned]:
        with self.database.read() as session:
            return grave_findings(session, job_id, source, procedure)


def grave_findings(
    session: Session, job_id: str | None, source: str, procedure: str | None = None
) -> list[Warned]:
    """Of a job that something rests on, which `source` names; not those on other procedures."""
    stored = fetch(session, JobRow, job_id).findings if job_id else None
    kept = (each for each in map(Warned.of, stored or ()) if each.procedure in (None, procedure))
    # Beside other candidates this was only serious. Now it is the one procedure that matters.
    unfit = on_tests.NOT_A_CANDIDATE
    kept = (each.but(level=unfit.level) if each.code == unfit.name else each for each in kept)
    return [each.after(f"In {source}: ").but(procedure=None) for each in kept]
