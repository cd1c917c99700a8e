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
from tacline.service.reports.assessment import assessment_report
from tacline.service.reports.document import Report
from tacline.service.reports.mse.report import mse_report
from tacline.service.reports.optimum import optimum_report
from tacline.service.reports.production import production_report
from tacline.service.results.assessment import Assessed
from tacline.service.results.cpue_index import CpueIndex
from tacline.service.results.genetic_estimates import CloseKinEstimate, GeneTagEstimate, KinIndices
from tacline.service.results.optimum import Optimum
from tacline.service.results.production_estimate import ProductionEstimate
from tacline.service.results.tag_estimate import TagEstimate
from tacline.service.store import fisheries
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
    subject: str  # the fishery and dataset, in words
    settings: str  # the resolved request


def job_report(database: Database, job_id: str) -> JobReport:
    with database.read() as session:
        row = fetch(session, JobRow, job_id)
        job, result = JobState.model_validate(row), parse_result(row.kind, result_of(row))
        subject = [fisheries.find(session, row.fishery_id).name] if row.fishery_id else []
        if row.dataset_id:
            dataset = fetch(session, DatasetRow, row.dataset_id)
            subject.append(f"Dataset {dataset.name}, version {dataset.version}")
        settings = json.dumps(row.spec, ensure_ascii=False)
    report = _report(result, job.id, Inputs(database))
    if isinstance(result, ModelResult) and result.model_checks:
        report = replace(report, sections=[trust.checks_section(result), *report.sections])
    return JobReport(report, job, result, ". ".join(subject), settings)


def _report(result: Result, job_id: str, inputs: Inputs) -> Report:
    match result:
        case Advice():
            return advice.advice_report(result)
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
