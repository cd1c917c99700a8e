"""What a job kind provides: a request that knows how to plan, run and combine its shards."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from tacline.core.findings.output import Warns
from tacline.core.findings.warned import Warned
from tacline.core.specs.base import Label, Output, Spec
from tacline.service.store.database import Session
from tacline.service.store.jobs import Lane
from tacline.service.work.document import Report
from tacline.service.work.footprint import Footprint
from tacline.service.work.inputs import Arrays, Inputs, Outputs

Payload = dict[str, Any]


class Provenance(Output):
    """What a result rests on."""

    job_id: str
    """The id of the job that gave the result."""
    dataset_id: str | None
    """The id of the dataset that it read, if any."""
    dataset_sha256: str | None
    """The hash of that dataset's contents."""
    versions: dict[str, str]
    """The versions of Tacline and of the libraries that gave the result, by package."""
    defaults_applied: list[str]
    """The fields that the request left to their defaults."""


class Result(Warns):
    provenance: Provenance | None = None
    """The job, data and software that the result rests on."""

    def summary(self) -> Payload | None:
        """A few values that lists can show without loading the result.

        Its `outcome` is one short line for people.
        """
        return None

    def conclude(self) -> None:
        """Called once it holds every finding, its inherited ones too, and before it is stored."""

    def store_index(self, session: Session, job_id: str) -> None:
        """Store whatever must be queryable, in the transaction that stores the result."""


@dataclass(frozen=True)
class Round:
    """Shards that may run in any order. `state` is handed to `combine` when all are done."""

    shards: list[Payload] = field(default_factory=list)
    state: Payload = field(default_factory=dict)
    progress: float = 0.99  # of the whole job, at the end of this round


class Job(Spec):
    lane: ClassVar[Lane] = "quick"
    result_type: ClassVar[Any]  # a Result, or a union of them
    keeps_outputs: ClassVar[bool] = False
    title: ClassVar[str] = ""  # in lists, where the kind's own name will not do
    examples: ClassVar[dict[str, Any]] = {}  # for the OpenAPI document. A test runs each of them.

    name: Label | None = None
    """Your own words for the job, for lists and reports. It changes nothing in the result."""

    @property
    def dataset_id(self) -> str | None:
        return None

    @property
    def last_year_read(self) -> int | None:
        """If it reads no data after some year, faults in the later ones are not its own."""
        return None

    @property
    def needed_jobs(self) -> list[str | None]:
        """The ids of those that cannot be deleted while this one is kept."""
        return []

    def inherited(self, inputs: Inputs) -> list[Warned]:
        """The findings of the jobs that it rests on. Its dataset's and its model's come anyway."""
        return []

    @abstractmethod
    def check(self, inputs: Inputs) -> None:
        """Raise InvalidError for what can be seen to be wrong before the job is accepted."""

    def cost(self) -> float:
        """A rough guess at the CPU seconds that the job needs."""
        return 0

    def footprint(self, inputs: Inputs) -> Footprint:
        """It is asked before `check`, so it must be quick and may not count on a sound request."""
        return Footprint(self.cost())

    def plan(self) -> Round:
        """The first round. A job that takes seconds has no shards, and does it all in `combine`."""
        return Round()

    def run(self, shard: Payload, inputs: Inputs) -> Arrays:
        raise TypeError(f"{type(self).__name__} plans no shards")

    @abstractmethod
    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Result | Round:
        """The result, or the next round. A DataError fails the job with its message."""

    @classmethod
    def report(cls, result: Any, job_id: str, inputs: Inputs) -> Report:
        """Import what draws it here, as Matplotlib is slow to load and no worker needs it."""
        raise TypeError(f"{cls.__name__} has no report")


class DatasetJob(Job):
    dataset: str
    """The id of a dataset."""

    @property
    def dataset_id(self) -> str:
        return self.dataset
