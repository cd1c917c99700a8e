"""A job's page: its kind's report, and what the store knows of the job."""

import json
from dataclasses import dataclass, replace

from tacline.service.queue import older
from tacline.service.queue.kinds import KINDS, parse_result
from tacline.service.queue.submission import JobState, result_of
from tacline.service.reports import trust
from tacline.service.store.base import fetch
from tacline.service.store.database import Database
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import JobRow
from tacline.service.work.document import Link, Report
from tacline.service.work.inputs import Inputs
from tacline.service.work.kind import Result
from tacline.service.work.simulation import ModelResult


@dataclass(frozen=True)
class JobReport:
    report: Report
    job: JobState
    result: Result
    subject: str  # the job's name, its fishery and its dataset, in words
    settings: str  # the resolved request
    links: list[Link]  # to the pages of its fishery and dataset


def job_report(database: Database, job_id: str) -> JobReport:
    with database.read() as session:
        row = fetch(session, JobRow, job_id)
        job, result = JobState.of(session, row), parse_result(row.kind, result_of(row))
        subject, links = [name for name in (job.name, job.fishery) if name], []
        if job.fishery_id and job.fishery:
            links.append(Link.to("fisheries", job.fishery_id, "The fishery"))
        if row.dataset_id:
            dataset = fetch(session, DatasetRow, row.dataset_id)
            subject.append(f"Dataset {dataset.name}, version {dataset.version}")
            links.append(Link.to("datasets", dataset.id, "The dataset"))
        settings = json.dumps(row.spec, ensure_ascii=False)
    inputs = Inputs(database)
    report = KINDS[job.kind].report(older.filled(result, job.id, inputs), job.id, inputs)
    if isinstance(result, ModelResult) and result.model_checks:
        report = replace(report, sections=[trust.checks_section(result), *report.sections])
    return JobReport(report, job, result, ". ".join(subject), settings, links)
