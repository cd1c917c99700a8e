"""Which report goes with which result."""

import json
from dataclasses import dataclass, replace

from tacline.service.jobs.advice import Advice
from tacline.service.jobs.age_composition import AgeComposition
from tacline.service.jobs.ccamlr import Ccamlr
from tacline.service.jobs.mse import Mse
from tacline.service.jobs.reference_points import Yields
from tacline.service.jobs.tag_design import TagDesign
from tacline.service.jobs.tune import Tuning
from tacline.service.queue.kinds import parse_result
from tacline.service.queue.submission import JobState, result_of
from tacline.service.reports import advice, ages, cpue, design, genetics, simulations, tags, trust
from tacline.service.reports.adoption import adoption
from tacline.service.reports.assessment import assessment_report
from tacline.service.reports.document import Link, Report
from tacline.service.reports.first_page import Context
from tacline.service.reports.mse.report import mse_report
from tacline.service.reports.optimum import optimum_report
from tacline.service.reports.production import production_report
from tacline.service.results.assessment import Assessed
from tacline.service.results.cpue_index import CpueIndex
from tacline.service.results.genetic_estimates import CloseKinEstimate, GeneTagEstimate, KinIndices
from tacline.service.results.optimum import Optimum
from tacline.service.results.production_estimate import ProductionEstimate
from tacline.service.results.tag_estimate import TagEstimate
from tacline.service.store.base import fetch
from tacline.service.store.database import Database
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import JobRow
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
        subject, links, data = [name for name in (job.name, job.fishery) if name], [], ""
        if job.fishery_id and job.fishery:
            links.append(Link.to("fisheries", job.fishery_id, "The fishery"))
        if row.dataset_id:
            dataset = fetch(session, DatasetRow, row.dataset_id)
            subject.append(f"Dataset {dataset.name}, version {dataset.version}")
            links.append(Link.to("datasets", dataset.id, "The dataset"))
            data = f"version {dataset.version} of the dataset {dataset.name}"
        settings = json.dumps(row.spec, ensure_ascii=False)
        adopted = adoption(session, row, result) if isinstance(result, Advice) else None
    if isinstance(result, Advice) and adopted:
        report = advice.advice_report(result, Context(adopted, job.fishery, job.name, data))
    else:
        report = _report(result, job.id, Inputs(database))
    if isinstance(result, ModelResult) and result.model_checks:
        report = replace(report, sections=[trust.checks_section(result), *report.sections])
    return JobReport(report, job, result, ". ".join(subject), settings, links)


def _report(result: Result, job_id: str, inputs: Inputs) -> Report:
    match result:
        case Assessed():
            return assessment_report(result)
        case TagEstimate():
            return tags.estimate_report(result)
        case ProductionEstimate():
            return production_report(result)
        case CpueIndex():
            return cpue.cpue_report(result)
        case GeneTagEstimate():
            return genetics.gene_tag_report(result)
        case KinIndices():
            return genetics.kin_index_report(result)
        case CloseKinEstimate():
            return genetics.close_kin_report(result)
        case AgeComposition():
            return ages.age_report(result)
        case TagDesign():
            return design.design_report(result)
        case Mse():
            return mse_report(result, job_id, inputs)
        case Optimum():
            return optimum_report(result)
        case Tuning():
            return simulations.tuning_report(result)
        case Yields():
            return simulations.reference_points_report(result)
        case Ccamlr():
            return simulations.ccamlr_report(result, job_id, inputs)
    raise TypeError(f"{type(result).__name__} has no report")
