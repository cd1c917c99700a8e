"""The home page: the lists of fisheries, jobs and datasets, each paged by itself."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

from fastapi import Request

from tacline.service.api.common import Page, Pager, plainly
from tacline.service.api.jobs import list_jobs
from tacline.service.fisheries.views import Fishery
from tacline.service.ingest.datasets import Dataset
from tacline.service.queue.kinds import KINDS
from tacline.service.store import fisheries
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.fisheries import FisheryRow
from tacline.service.store.jobs import JobStatus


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


def lists(
    pager: Pager,
    name: str,
    fishery: str,
    kind: str,
    status: Literal[JobStatus, ""],
    fisheries_offset: int,
    datasets_offset: int,
) -> dict[str, object]:
    """What the page's template needs. A filter that is empty is not in use."""
    request, name = pager.request, name.strip()
    with pager.service.database.read() as session:
        names = fisheries.names(session)
        fishery = fishery and fisheries.find(session, fishery).id
    jobs = list_jobs(pager, status or None, kind or None, name or None, fishery or None)
    registered = replace(pager, offset=fisheries_offset).rows(FisheryRow, Fishery.of)
    uploaded = replace(pager, offset=datasets_offset).rows(DatasetRow, plainly(Dataset))
    others = ("limit", "fisheries_offset", "datasets_offset")
    return {
        "fisheries": _Listing.of(registered, request, "fisheries_offset"),
        "jobs": _Listing.of(jobs, request, "offset"),
        "datasets": _Listing.of(uploaded, request, "datasets_offset"),
        "filters": {"name": name, "fishery": fishery, "kind": kind, "status": status},
        "kept": {key: value for key, value in request.query_params.items() if key in others},
        "fishery_names": names,
        "kinds": {k: KINDS[k].title or k.replace("_", " ").capitalize() for k in sorted(KINDS)},
        "statuses": {each: each.capitalize() for each in get_args(JobStatus)},
    }
