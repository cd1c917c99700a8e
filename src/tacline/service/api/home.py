"""The home page: the lists of fisheries, jobs and datasets, each paged by itself."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self, get_args

from fastapi import Query, Request
from fastapi.responses import HTMLResponse

from tacline.service.api.common import Page, Pager, plainly, router
from tacline.service.api.jobs import list_jobs
from tacline.service.api.pages import html_page
from tacline.service.datasets import Dataset
from tacline.service.fisheries.views import Fishery
from tacline.service.queue.kinds import KINDS
from tacline.service.store import fisheries
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.fisheries import FisheryRow
from tacline.service.store.jobs import JobStatus

routes = router("", "reports")

Offset = Annotated[int, Query(ge=0, le=10**9)]
# A form sends a filter that is not in use as empty text.
Text = Annotated[str, Query(max_length=200, pattern=r"^[^\x00]*$")]
_KINDS = {"mse": "MSE", "ccamlr": "CCAMLR rule", "standardise_cpue": "Standardise CPUE"}


@dataclass(frozen=True)
class _Listing:
    page: Page[Any]
    newer: str | None
    older: str | None

    @classmethod
    def of(cls, page: Page[Any], request: Request, parameter: str) -> Self:
        def at(offset: int) -> str:
            return f"/?{request.url.include_query_params(**{parameter: offset}).query}"

        newer = at(max(min(page.offset, page.total) - page.limit, 0)) if page.offset else None
        return cls(page, newer, at(page.offset + page.limit) if page.next else None)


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
    request, name = pager.request, name.strip()
    with pager.service.database.read() as session:
        names = fisheries.names(session)
        fishery = fishery and fisheries.find(session, fishery).id
    jobs = list_jobs(pager, status or None, kind or None, name or None, fishery or None)
    registered = replace(pager, offset=fisheries_offset).rows(FisheryRow, Fishery.of)
    uploaded = replace(pager, offset=datasets_offset).rows(DatasetRow, plainly(Dataset))
    others = ("limit", "fisheries_offset", "datasets_offset")
    return html_page(
        "home.html",
        fisheries=_Listing.of(registered, request, "fisheries_offset"),
        jobs=_Listing.of(jobs, request, "offset"),
        datasets=_Listing.of(uploaded, request, "datasets_offset"),
        filters={"name": name, "fishery": fishery, "kind": kind, "status": status},
        kept={key: value for key, value in request.query_params.items() if key in others},
        fishery_names=names,
        kinds={k: _KINDS.get(k, k.replace("_", " ").capitalize()) for k in sorted(KINDS)},
        statuses={each: each.capitalize() for each in get_args(JobStatus)},
    )
