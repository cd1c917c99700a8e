"""What results that earlier releases stored lack, worked out again for pages and lists.

The stored result is never changed, and the API only adds its `findings`.
"""

from tacline.core.evaluation.choosing.measures import Performance
from tacline.core.findings.warned import weighed
from tacline.core.procedures.installed import Installed
from tacline.service.jobs.mse.job import MseJob
from tacline.service.results.advice import Advice, Indicator, outcome_of
from tacline.service.results.mse import Mse
from tacline.service.store.base import Document
from tacline.service.store.jobs import JobRow
from tacline.service.work.inputs import Inputs
from tacline.service.work.kind import Result
from tacline.service.work.mse_shards import stored


def filled(result: Result, job_id: str, inputs: Inputs) -> Result:
    """0.1.0 stored no comparison of an MSE's procedures, and no indicators of an advice."""
    if isinstance(result, Mse) and not result.comparison:
        job, outputs, samples = inputs.finished_job(job_id, MseJob)[1], inputs.outputs(job_id), {}
        for found in result.results:
            run = stored(outputs, found.procedure, found.scenario)[0]
            done = Performance(job.operating_model, run, range(0), job.statistics)
            samples[found.procedure, found.scenario] = job.samples(done)
        return result.model_copy(update={"comparison": job.comparison(samples)})
    # An installed rule may since have gone.
    if isinstance(result, Advice) and not (
        result.indicators or isinstance(result.procedure.rule, Installed)
    ):
        indicators = [*Indicator.among(result.procedure, result.steps)]
        return result.model_copy(update={"indicators": indicators})
    return result


def with_findings(result: Document) -> Document:
    """Warnings had no weight before 0.3.0."""
    if "findings" in result:
        return result
    return {"findings": [each.stored() for each in weighed(result["warnings"], ())], **result}


def outcome(row: JobRow) -> str | None:
    """Of a job whose summary has none."""
    if row.kind == "advice":
        return outcome_of(row.summary or {})
    return "Procedures compared, with no objectives" if row.kind == "mse" else None
