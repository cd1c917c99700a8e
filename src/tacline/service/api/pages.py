"""The pages for people: the lists, each fishery's and dataset's page, and each job's report."""

from typing import Annotated, Literal

from fastapi import Header, Query
from fastapi.responses import HTMLResponse, StreamingResponse

from tacline.core.specs.base import Output
from tacline.service.api import home
from tacline.service.api.common import CsvResponse, Pager, Service, csv_download, router
from tacline.service.errors import NotFoundError
from tacline.service.ingest.datasets import Dataset
from tacline.service.pages.csv_export import json_lines
from tacline.service.pages.dataset import dataset_report
from tacline.service.pages.fishery import fishery_report
from tacline.service.pages.html import CONTENT_POLICY, render
from tacline.service.pages.jobs import job_report
from tacline.service.pages.tables import JobTables
from tacline.service.reports.clipping import clipped
from tacline.service.store import datasets, fisheries
from tacline.service.store.base import fetch, page
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import JobStatus
from tacline.service.work.document import Link

routes = router("", "reports")

_HEADERS = {
    "Content-Security-Policy": f"{CONTENT_POLICY}; form-action 'self'; frame-ancestors 'none'"
}
_MOST_VERSIONS = 100
Offset = Annotated[int, Query(ge=0, le=10**9)]
# A form sends a filter that is not in use as empty text.
Text = Annotated[str, Query(max_length=200, pattern=r"^[^\x00]*$")]


def html_page(template: str, **values: object) -> HTMLResponse:
    return HTMLResponse(render(template, **values), headers=_HEADERS)


@routes.get("/", response_class=HTMLResponse)
def get_home_page(
    pager: Pager,
    name: Text = "",
    fishery: Text = "",
    kind: Text = "",
    status: Literal[JobStatus, ""] = "",
    fisheries_offset: Offset = 0,
    datasets_offset: Offset = 0,
) -> HTMLResponse:
    """`offset` and the filters are those of the jobs. `limit` is that of each list."""
    lists = home.lists(pager, name, fishery, kind, status, fisheries_offset, datasets_offset)
    return html_page("home.html", **lists)


@routes.get("/v1/fisheries/{id}/report", response_class=HTMLResponse)
def get_fishery_report(id: str, service: Service) -> HTMLResponse:
    """Advice, TACs and catch by year, with the meta-rules, the objectives and what is due."""
    with service.database.read() as session:
        report, links = fishery_report(session, fisheries.find(session, id))
    return html_page(
        "page.html", report=report, links=links, subject="Fishery", warnings=report.warnings
    )


@routes.get("/v1/datasets/{id}/report", response_class=HTMLResponse)
def get_dataset_report(id: str, service: Service) -> HTMLResponse:
    """What was read and left out, the years that each table covers, and the other versions."""
    with service.database.read() as session:
        dataset = Dataset.model_validate(fetch(session, DatasetRow, id))
        tables = datasets.tables(session, dataset.id)
        rows, count = page(session, DatasetRow, _MOST_VERSIONS, 0, name=dataset.name)
        versions = [Dataset.model_validate(row) for row in rows]
        readers = fisheries.names(session, dataset=dataset.name)
    return html_page(
        "page.html",
        report=dataset_report(dataset, tables, versions, count),
        links=[Link.to("fisheries", key, clipped(name, 60)) for key, name in readers.items()],
        subject=f"Dataset {dataset.id}",
        warnings=dataset.warnings,
    )


@routes.get("/v1/jobs/{id}/report", response_class=HTMLResponse)
def get_job_report(
    id: str, service: Service, accept: Annotated[str, Header(include_in_schema=False)] = ""
) -> HTMLResponse:
    """One file, with its charts and tables inside it."""
    found = job_report(service.database, id)
    # Links to the service's other pages would lead nowhere from a file that a program saves.
    browsing = "text/html" in accept
    reply = html_page("report.html", found=found, **{"links": found.links} if browsing else {})
    reply.headers["Vary"] = "Accept"
    return reply


@routes.get("/v1/jobs/{id}/tables/{table}.csv", response_class=CsvResponse, status_code=200)
def download_report_table(id: str, table: str, service: Service) -> CsvResponse:
    """One of the report's tables, which may be rounded, or else the tidy table of that name."""
    tables = job_report(service.database, id).report.tables()
    if table in tables:
        return csv_download(table, tables[table].rows)
    tidy = JobTables(service.database, id)
    if table not in tidy.names:
        names = ", ".join(dict.fromkeys([*tables, *tidy.names]))
        raise NotFoundError(f"The report has no table {table!r}; it has {names}.")
    return csv_download(table, tidy.rows(table))


# After the route above, which takes the names that end in .csv.
@routes.get(
    "/v1/jobs/{id}/tables/{table}",
    response_model=list[dict[str, bool | int | float | str | None]],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def get_job_table(
    id: str, table: str, service: Service, format: Literal["json", "csv"] = "json"
) -> StreamingResponse:
    """A tidy table of the result: an array of rows that all have the same columns, unrounded."""
    rows = JobTables(service.database, id).rows(table)
    if format == "csv":
        return csv_download(table, rows)
    return StreamingResponse(json_lines(rows), media_type="application/json")


class TableEntry(Output):
    name: str
    """The table's name, by which it is fetched."""
    columns: list[str]
    """The names of its columns, in order."""


@routes.get("/v1/jobs/{id}/tables")
def list_job_tables(id: str, service: Service) -> list[TableEntry]:
    """The result's tidy tables. One that would have no rows is left out."""
    columns = JobTables(service.database, id).columns()
    return [TableEntry(name=name, columns=each) for name, each in columns.items()]
