"""Released names that nothing here calls any more. Only `moves` leads here."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, cast

from matplotlib.axes import Axes
from pydantic import Field
from pydantic_settings import BaseSettings

from tacline.cli import remote
from tacline.core.data.observations import Observations
from tacline.core.estimators.cpue.fit import CpueFit
from tacline.core.procedures import inputs as procedure_inputs
from tacline.core.procedures.procedure import Decision, Procedure
from tacline.core.review import change, meta_rules, monitoring
from tacline.core.review import question as asking
from tacline.core.review.checks import Check, MetaRules
from tacline.service.client.typed import Client
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.ingest.schema.rows import Tables
from tacline.service.ingest.tables.splicing import spliced
from tacline.service.jobs.advice import AdviceJob
from tacline.service.jobs.mse.job import MseJob
from tacline.service.jobs.mse.reference import Reference
from tacline.service.queue import older
from tacline.service.reports import charts
from tacline.service.results import decision_fits
from tacline.service.results.mse import Mse
from tacline.service.settings import Settings
from tacline.service.work.document import Panel, Report
from tacline.service.work.inputs import Inputs
from tacline.service.work.kind import Result

Question = AdviceJob
Row = dict[str, Any]


@dataclass(frozen=True)
class Earlier:
    job_id: str
    question: Question
    tables: Tables
    tac: float

    def before(self, new: Tables) -> change.Earlier:
        old, year = self.tables, self.question.last_data_year
        return change.Earlier(
            self.job_id, self.question, self.tac, lambda: to_record(spliced(old, new, year))
        )


class Fits(decision_fits.Fits):
    def check(self, question: Question, failure: str | None, inputs: Inputs) -> Check:
        data = inputs.observations(question.dataset), inputs.tables(question.dataset)
        faults = decision_fits.gene_tag_faults(question, *data)
        return self.reviewed(question, failure, _tested(question, inputs), faults)


def standardised(procedure: Procedure, tables: Tables, last_year: int) -> CpueFit | None:
    return procedure_inputs.standardised(procedure, to_record(tables), last_year)


def scale_notes(procedure: Procedure, tables: Tables) -> list[str]:
    return [*procedure_inputs.scale_notes(procedure, to_record(tables))]


def observed(
    procedure: Procedure, tables: Tables, tac_year: int
) -> tuple[Observations, CpueFit | None]:
    return asking.observed(procedure, to_record(tables), tac_year)


def answer(procedure: Procedure, tables: Tables, tac_year: int, current_tac: float) -> Decision:
    return asking.answer(procedure, to_record(tables), tac_year, current_tac)


def explain(question: Question, tables: Tables, tac: float, earlier: Earlier) -> change.Change:
    return change.explain(question, to_record(tables), tac, earlier.before(tables))


def revision_check(question: Question, tables: Tables, earlier: Earlier | None) -> Check:
    before = earlier.before(tables) if earlier else None
    return change.revision_check(question, to_record(tables), before)


def retrospective(question: Question, tables: Tables, today: Decision) -> change.Retrospective:
    return change.retrospective(question, to_record(tables), today)


def monitoring_checks(question: Question, tables: Tables, seen: Observations) -> list[Check]:
    return monitoring.monitoring_checks(question, to_record(tables), seen)


def review(question: Question, tables: Tables, inputs: Inputs, more: list[Check]) -> MetaRules:
    return meta_rules.review(question, to_record(tables), _tested(question, inputs), more)


def _tested(question: Question, inputs: Inputs) -> meta_rules.Tested | None:
    reference = Reference.of(question, inputs)
    return reference.tested(inputs) if reference else None


def connected(url: str) -> AbstractContextManager[Client]:
    """`calling`, with typed results."""
    return remote._opened(Client, url)


def awaited(client: Client, job: str, timeout: float | None, report: Path | None) -> Result:
    """`finished`, with a typed result."""
    remote.finished(client, job, timeout, report)
    return client.result(job)


def trade_off(points: Mapping[str, Sequence[tuple[float, float]]], x: str) -> Panel:
    """Per procedure, a point for each scenario; the first is filled."""

    def draw(axes: Axes) -> None:
        handles = []
        for at, found in enumerate(points.values()):
            axes.plot(*zip(*found, strict=True), "o", mfc="none", color=charts._colour(at))
            handles += axes.plot(*found[0], "o", ms=8, color=charts._colour(at))
        axes.legend(handles, list(points))
        axes.set_xlim(-0.02 * (right := max(axes.get_xlim()[1], 0.1)), right)
        axes.set_xlabel(x)

    return draw


class ClientSettings(BaseSettings):
    """For the commands that call a service. A key is not an option, where `ps` would show it."""

    model_config = Settings.model_config

    api_key: Annotated[str, Field(repr=False)] = ""
    patience_seconds: Annotated[float, Field(ge=0)] = 30.0


def mse_report(mse: Mse, job_id: str, inputs: Inputs) -> Report:
    return MseJob.report(cast(Mse, older.filled(mse, job_id, inputs)), job_id, inputs)
