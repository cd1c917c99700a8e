"""The pages for people: the home page and each job's report, with its tables."""

from fastapi.responses import HTMLResponse

from tacline.service.api.common import CsvResponse, Pager, Service, csv_download, plainly, router
from tacline.service.errors import NotFoundError
from tacline.service.fisheries.views import Fishery
from tacline.service.queue.submission import JobState
from tacline.service.reports.catalogue import job_report
from tacline.service.reports.pages import CONTENT_POLICY, render
from tacline.service.store.fisheries import FisheryRow
from tacline.service.store.jobs import JobRow

routes = router("", "reports")

_HEADERS = {"Content-Security-Policy": f"{CONTENT_POLICY}; frame-ancestors 'none'"}


def html_page(template: str, **values: object) -> HTMLResponse:
    return HTMLResponse(render(template, **values), headers=_HEADERS)


@routes.get("/", response_class=HTMLResponse)
def get_home_page(pager: Pager) -> HTMLResponse:
    fisheries, jobs = pager.rows(FisheryRow, Fishery.of), pager.rows(JobRow, plainly(JobState))
    return html_page("home.html", fisheries=fisheries, jobs=jobs)


@routes.get("/v1/jobs/{id}/report", response_class=HTMLResponse)
def get_job_report(id: str, service: Service) -> HTMLResponse:
    """One file, with its charts and tables inside it."""
    return html_page("report.html", found=job_report(service.database, id))


@routes.get("/v1/jobs/{id}/tables/{table}.csv", response_class=CsvResponse, status_code=200)
def download_report_table(id: str, table: str, service: Service) -> CsvResponse:
    """One of the report's tables."""
    tables = job_report(service.database, id).report.tables()
    if table not in tables:
        raise NotFoundError(f"The report has no table {table!r}; it has {', '.join(tables)}.")
    return csv_download(table, tables[table].rows)
