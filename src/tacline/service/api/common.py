"""What the routes share: their resources, paging and downloads."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field, WrapValidator

from tacline.core.specs.base import Label
from tacline.service.api.json_body import StrictJsonRoute
from tacline.service.api.watcher import Watcher
from tacline.service.pages.csv_export import csv_lines
from tacline.service.queue.broker import Doorbell
from tacline.service.settings import Settings
from tacline.service.store.access import Caller
from tacline.service.store.base import Resource, page
from tacline.service.store.database import Database, Session

T = TypeVar("T", bound=BaseModel)
R = TypeVar("R", bound=Resource)

# Documents a body but leaves it as sent, for one whose references need the database to validate.
AS_SENT = WrapValidator(lambda body, _: body)


@dataclass(frozen=True)
class Resources:
    settings: Settings
    database: Database
    doorbell: Doorbell
    watcher: Watcher


@dataclass(frozen=True)
class _Service(Resources):
    """The resources for one caller, whose `database` shows only what that caller may see."""

    caller: Caller


async def _resources(request: Request) -> Resources:
    return request.app.state.resources


async def _service(request: Request) -> _Service:
    caller = request.state.caller
    return _Service(
        **vars(request.app.state.resources) | {"database": caller.database}, caller=caller
    )


Public = Annotated[Resources, Depends(_resources)]
Service = Annotated[_Service, Depends(_service)]
NameFilter = Annotated[Label | None, Query(description="Only the versions of this name.")]


def router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=StrictJsonRoute)


class Page(BaseModel, Generic[T]):
    # pydantic cannot read the attribute docstrings of a generic model.
    items: list[T] = Field(description="The entries on this page.")
    total: int = Field(description="The entries on all pages together. Unit: count.")
    limit: int = Field(description="The most entries that a page holds. Unit: count.")
    offset: int = Field(description="The entries that come before this page. Unit: count.")
    next: str | None = Field(description="The path of the next page; null on the last.")


@dataclass(frozen=True)
class _Pager:
    request: Request
    service: Service
    limit: Annotated[int, Query(ge=1, le=500)] = 50
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0

    def of(self, items: list[T], total: int) -> Page[T]:
        after = self.request.url.include_query_params(offset=self.offset + self.limit)
        more = f"{after.path}?{after.query}" if self.offset + self.limit < total else None
        return Page(items=items, total=total, limit=self.limit, offset=self.offset, next=more)

    def rows(
        self, table: type[R], view: Callable[[Session, R], T], *where: Any, **equal: object
    ) -> Page[T]:
        with self.service.database.read() as session:
            rows, total = page(session, table, self.limit, self.offset, *where, **equal)
            return self.of([view(session, row) for row in rows], total)


def plainly(view: type[T]) -> Callable[[Session, Resource], T]:
    """For a view that is only a row's own columns."""
    return lambda _, row: view.model_validate(row)


Pager = Annotated[_Pager, Depends()]


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


def csv_download(
    name: str, rows: Iterable[Mapping[str, object]], columns: Sequence[str] = ()
) -> CsvResponse:
    headers = {"Content-Disposition": _attachment(f"{name}.csv")}
    return CsvResponse(csv_lines(rows, columns), headers=headers)


def _attachment(name: str) -> str:
    """RFC 6266: a plain name for any client, then the true one. It may hold a user's text."""
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    exact = f"; filename*=UTF-8''{quote(name, safe='', errors='replace')}"
    return f'attachment; filename="{plain}"' + exact * (plain != name)
