"""/v1/procedures and /v1/presets"""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import Body, Response
from pydantic import BaseModel, ConfigDict

from tacline.core.procedures.procedure import Procedure
from tacline.core.spec import Label, Spec, applied_defaults
from tacline.service.api import examples
from tacline.service.api.common import NameFilter, Page, Pager, Service, router
from tacline.service.api.idempotency import Once
from tacline.service.errors import NotFoundError
from tacline.service.presets import Preset, presets
from tacline.service.store import specs
from tacline.service.store.base import fetch
from tacline.service.store.specs import ProcedureRow, SpecRow

routes = router("/v1", "procedures and models")


class NewProcedure(Spec):
    name: Label
    """The same name again makes a new version."""
    spec: Procedure


class Stored(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    name: str
    version: int
    defaults_applied: list[str]
    created_at: datetime


class StoredProcedure(Stored):
    spec: Procedure


def _row(table: type[SpecRow], name: str, spec: Spec) -> SpecRow:
    return table(
        name=name, spec=spec.model_dump(mode="json"), defaults_applied=applied_defaults(spec)
    )


@routes.post("/procedures", status_code=201)
def create_procedure(
    new: Annotated[NewProcedure, Body(openapi_examples=examples.PROCEDURES)],
    once: Once,
    response: Response,
) -> StoredProcedure:
    row = _row(ProcedureRow, new.name, new.spec)
    stored = once([row.name, row.spec], StoredProcedure, lambda session: specs.add(session, row))
    response.headers["Location"] = f"/v1/procedures/{stored.id}"
    return stored


@routes.get("/procedures")
def list_procedures(pager: Pager, name: NameFilter = None) -> Page[StoredProcedure]:
    """Newest first."""
    return pager.rows(ProcedureRow, StoredProcedure, name=name)


@routes.get("/procedures/{id}")
def get_procedure(id: str, service: Service) -> StoredProcedure:
    with service.database.read() as session:
        return StoredProcedure.model_validate(fetch(session, ProcedureRow, id))


@routes.get("/presets")
def list_presets(
    pager: Pager, kind: Literal["procedure", "operating_model"] | None = None
) -> Page[Preset]:
    """The built-in procedures and operating models."""
    found = [preset for preset in presets().values() if kind in (None, preset.kind)]
    return pager.of(found[pager.offset :][: pager.limit], len(found))


@routes.get("/presets/{name}")
def get_preset(name: str) -> Preset:
    if name not in presets():
        raise NotFoundError(f"There is no preset {name!r}. Use {', '.join(presets())}.")
    return presets()[name]
