"""From the runs of one procedure to how it performed under each scenario."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tacline.core.evaluation.bias import estimator_bias
from tacline.core.evaluation.choosing.measures import Performance
from tacline.core.evaluation.loop import decision_years, reviewed_years
from tacline.core.evaluation.msy import Msy
from tacline.core.evaluation.statistics import Trajectories, summarise
from tacline.core.evaluation.status import against_msy
from tacline.core.findings.warned import Warned
from tacline.core.model.record import Record
from tacline.core.replicates.summaries import Band
from tacline.core.review.bands import Detection, detection
from tacline.service.results.mse import Evaluation
from tacline.service.work.inputs import Outputs
from tacline.service.work.mse_shards import (
    Kept,
    read_kept,
)
from tacline.service.work.testing import Judging

if TYPE_CHECKING:
    from tacline.service.jobs.mse.job import MseJob


def evaluations(
    job: "MseJob",
    outputs: Outputs,
    procedure: str,
    record: Record,
    msy: dict[str, Msy | None],
    judging: Judging,
) -> Iterator[tuple[Evaluation, Performance]]:
    base = None
    years = reviewed_years(job.operating_model, job.procedures[procedure])
    decided = decision_years(job.operating_model, job.procedures[procedure], record)
    for scenario in job.models():
        kept = read_kept(outputs, procedure, scenario)
        base = base or kept
        noticed = detection(base.indicators, kept.indicators, years, job.review)
        done = Performance(job.operating_model, kept.run, decided, job.statistics, msy[scenario])
        warnings = judging.add(scenario, kept.run, outputs)
        yield _evaluate(job, procedure, scenario, kept, done, noticed, warnings), done


def _evaluate(
    job: "MseJob",
    procedure: str,
    scenario: str,
    shards: Kept,
    done: Performance,
    noticed: Detection | None,
    warnings: list[Warned],
) -> Evaluation:
    model, run, decided, msy = done.model, done.run, done.decided, done.msy
    statistics, errors = summarise(job.statistics, model, run, decided, msy)
    paths = Trajectories.of(model, vars(run), job.runs)
    if msy and msy.exists:
        paths.biomass_over_msy, paths.harvest_rate_over_msy = (
            Band.of(each, 0) for each in against_msy(run, msy)
        )
    return Evaluation(
        procedure=procedure,
        scenario=scenario,
        decision_years=list(decided),
        statistics=statistics,
        monte_carlo_error=errors,
        trajectories=paths,
        detection=noticed,
        estimator_bias=estimator_bias(shards.errors),
        warnings=warnings,
    )
