"""/v1/procedures, /v1/operating-models and /v1/presets"""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import Body, Response
from pydantic import BaseModel, ConfigDict

from tacline.core.model.operating_model import OperatingModel
from tacline.core.procedures.procedure import Procedure
from tacline.core.specs.base import Label, Spec, applied_defaults
from tacline.service.api import examples
from tacline.service.api.common import NameFilter, Page, Pager, Service, plainly, router
from tacline.service.api.idempotency import Once
from tacline.service.errors import NotFoundError
from tacline.service.presets import Preset, presets
from tacline.service.store import needs, specs
from tacline.service.store.base import fetch
from tacline.service.store.database import Session
from tacline.service.store.specs import ModelRow, ProcedureRow, SpecRow
from tacline.service.work.footprint import Footprint, check_seconds
from tacline.service.work.inputs import Inputs
from tacline.service.work.simulation import check_model

routes = router("/v1", "procedures and models")


class New(Spec):
    name: Label
    """The name to store it under. The same name again makes a new version."""


class NewProcedure(New):
    """A procedure to store."""

    spec: Procedure
    """The management procedure."""


class NewModel(New):
    """An operating model to store."""

    spec: OperatingModel
    """The operating model."""


class Stored(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    id: str
    """The id of this version, by which jobs refer to it."""
    name: str
    """The name that it is stored under."""
    version: int
    """The number of this version of the name, from 1. Unit: none."""
    defaults_applied: list[str]
    """The dotted paths of the fields that were left to their defaults."""
    created_at: datetime
    """When it was stored."""


class StoredProcedure(Stored):
    """One version of a stored procedure."""

    spec: Procedure
    """The management procedure, with its defaults filled in."""


class StoredModel(Stored):
    """One version of a stored operating model."""

    spec: OperatingModel
    """The operating model, with its defaults filled in."""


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
    return pager.rows(ProcedureRow, plainly(StoredProcedure), name=name)


@routes.get("/procedures/{id}")
def get_procedure(id: str, service: Service) -> StoredProcedure:
    with service.database.read() as session:
        return StoredProcedure.model_validate(fetch(session, ProcedureRow, id))


@routes.post("/operating-models", status_code=201)
def create_operating_model(
    new: Annotated[NewModel, Body(openapi_examples=examples.MODELS)],
    service: Service,
    once: Once,
    response: Response,
) -> StoredModel:
    Footprint(check_seconds=check_seconds(new.spec)).require_within_limits()
    check_model(new.spec, Inputs(service.database), "spec")
    row = _row(ModelRow, new.name, new.spec)

    def add(session: Session) -> SpecRow:
        needs.declare(session, specs.add(session, row), datasets=[new.spec.history.dataset])
        return row

    stored = once([row.name, row.spec], StoredModel, add)
    response.headers["Location"] = f"/v1/operating-models/{stored.id}"
    return stored


@routes.get("/operating-models")
def list_operating_models(pager: Pager, name: NameFilter = None) -> Page[StoredModel]:
    """Newest first."""
    return pager.rows(ModelRow, plainly(StoredModel), name=name)


@routes.get("/operating-models/{id}")
def get_operating_model(id: str, service: Service) -> StoredModel:
    with service.database.read() as session:
        return StoredModel.model_validate(fetch(session, ModelRow, id))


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
