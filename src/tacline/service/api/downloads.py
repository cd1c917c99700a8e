"""A job's tables, and the data that it simulated."""

from typing import Annotated, Any

from fastapi import Path, Query
from pydantic import BaseModel

from tacline.service.api.common import CsvResponse, Service, csv_download, router
from tacline.service.jobs.mse.job import MseJob
from tacline.service.pages import mse_downloads
from tacline.service.work.inputs import Inputs, Outputs

routes = router("/v1/jobs/{id}", "jobs")


class SimulatedDataset(BaseModel, use_attribute_docstrings=True):
    """One replicate's simulated data, ready to upload."""

    name: str
    """A name that marks the data as simulated."""
    tables: dict[str, list[dict[str, Any]]]
    """The rows of each table, by its name."""


def _mse(service: Service, id: str) -> tuple[MseJob, Outputs]:
    job_id, job = Inputs(service.database).finished_job(id, MseJob)
    return job, Outputs(service.database, job_id)


@routes.get("/replicates.csv", response_class=CsvResponse, status_code=200)
def download_replicates(id: str, service: Service) -> CsvResponse:
    """An MSE's statistics for each replicate."""
    return csv_download("replicates", mse_downloads.replicate_rows(*_mse(service, id)))


@routes.get("/trajectories.csv", response_class=CsvResponse, status_code=200)
def download_trajectories(id: str, service: Service) -> CsvResponse:
    """An MSE's values for each replicate and year."""
    return csv_download("trajectories", mse_downloads.trajectory_rows(*_mse(service, id)))


@routes.get("/datasets/{replicate}")
def get_simulated_dataset(
    id: str,
    replicate: Annotated[
        int,
        Path(description="Which replicate, from 1 to the job's `export_replicates`. Unit: none."),
    ],
    service: Service,
    procedure: Annotated[
        str | None, Query(description="The procedure's label. By default the first.")
    ] = None,
    scenario: Annotated[
        str | None, Query(description="The scenario's label. By default the unchanged model.")
    ] = None,
) -> SimulatedDataset:
    """One replicate's simulated data, as a body for POST /v1/datasets."""
    tables = mse_downloads.exported_tables(*_mse(service, id), replicate, procedure, scenario)
    return SimulatedDataset(name=f"simulated: replicate {replicate} of job {id}", tables=tables)
