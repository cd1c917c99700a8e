"""An MSE job's values for each replicate, read back from its shards."""

import json
from collections.abc import Iterator
from itertools import product

import numpy as np

from tacline.core.evaluation.loop import Run
from tacline.core.evaluation.statistics import on_status, per_replicate
from tacline.service.errors import ConflictError, NotFoundError
from tacline.service.ingest.schema.rows import Tables
from tacline.service.jobs.mse.job import MseJob
from tacline.service.work.inputs import Outputs
from tacline.service.work.mse_shards import stored, stored_msy

Row = dict[str, object]
_YEARLY = ("depletion", "tac", "catch", "harvest_rate", "shortfall")


def replicate_rows(job: MseJob, outputs: Outputs) -> Iterator[Row]:
    for labels, run in _runs(job, outputs):
        values = per_replicate(job.operating_model, run)
        values |= {"decisions_at_limit": run.at_limit.sum(1), "failed_fits": run.failed.sum(1)}
        if msy := stored_msy(outputs, str(labels["scenario"])):
            values |= on_status(job.operating_model, run, job.statistics.target, msy)[0]
        if (years := values.get("year_of_target")) is not None:
            values["year_of_target"] = np.ma.masked_greater(
                years.astype(int), job.operating_model.final_year
            )
        columns = {name: each.tolist() for name, each in values.items()}
        for at in range(len(run.tac)):
            yield labels | {"replicate": at + 1} | {n: v[at] for n, v in columns.items()}


def trajectory_rows(job: MseJob, outputs: Outputs) -> Iterator[Row]:
    for labels, run in _runs(job, outputs):
        for at in range(len(run.tac)):
            columns = [getattr(run, name)[at].tolist() for name in _YEARLY]
            for year, *values in zip(job.operating_model.years, *columns, strict=True):
                figures = dict(zip(_YEARLY, values, strict=True))
                yield labels | {"replicate": at + 1, "year": year} | figures


def exported_tables(
    job: MseJob, outputs: Outputs, replicate: int, procedure: str | None, scenario: str | None
) -> Tables:
    if not job.export_replicates:
        raise ConflictError("The job kept no simulated data. Submit it with export_replicates.")
    cell = {
        "procedure": procedure or next(iter(job.procedures)),
        "scenario": scenario or next(iter(job.models())),
    }
    for part in outputs.each(**cell, export=True):
        kept = part["tables"]
        if 1 <= replicate <= len(kept):
            return json.loads(kept[replicate - 1])
        raise NotFoundError(f"The job kept replicates 1 to {len(kept)}.")
    raise NotFoundError(f"The job has no {cell['procedure']!r} under {cell['scenario']!r}.")


def _runs(job: MseJob, outputs: Outputs) -> Iterator[tuple[Row, Run]]:
    for procedure, scenario in product(job.procedures, job.models()):
        yield (
            {"procedure": procedure, "scenario": scenario},
            stored(outputs, procedure, scenario)[0],
        )
