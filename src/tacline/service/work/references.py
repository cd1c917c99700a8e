"""Wherever a request wants a spec it may give one inline, by id, or as a preset; or a fit's model.

References are resolved while the request is validated, with a session as pydantic's context,
so a validated request holds whole specs and can be stored as it is.
"""

from contextlib import suppress
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    JsonValue,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
)

from tacline.core.assessment.recurring_model import AssumedModel
from tacline.core.evaluation.choosing.goals import Goals
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.overrides import with_set
from tacline.core.model.record import Record
from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.procedure import Procedure
from tacline.core.specs.base import Spec
from tacline.core.specs.paths import with_changes
from tacline.service.errors import InvalidError, NotFoundError, validation_faults
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.presets import presets
from tacline.service.store import datasets, fisheries
from tacline.service.store.base import Document, fetch
from tacline.service.store.database import Session
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import JobRow
from tacline.service.store.specs import ModelRow, ProcedureRow, SpecRow

T = TypeVar("T")
KEYS = {"id", "preset", "job"}


class Reference(Spec):
    set: dict[str, JsonValue] = {}
    """New values to put in it, by dotted path, such as `rule.target`."""


class ById(Reference):
    """A stored procedure or operating model."""

    id: str
    """The id of the stored version."""


class ByPreset(Reference):
    """A built-in procedure or operating model."""

    preset: str
    """The preset's name, as `GET /v1/presets` lists it."""


class ByJob(Reference):
    """The operating model that an assessment fitted."""

    job: str
    """The id of an `assess` job. This is its fitted model, with its draws and its dataset."""


def validate(adapter: TypeAdapter[T], document: Any, session: Session | None = None) -> T:
    try:
        return adapter.validate_python(document, context=session)
    except ValidationError as error:
        raise InvalidError(*validation_faults(error.errors(), document)) from error


def referred_to(table: type[SpecRow], value: Document, session: Any) -> tuple[Document, Document]:
    """The spec, and the values to set in it."""
    if "preset" in value:
        named = ByPreset.model_validate(value)
        kind = table.noun.replace(" ", "_")
        choices = {name: preset for name, preset in presets().items() if preset.kind == kind}
        if named.preset not in choices:
            raise ValueError(f"There is no preset {named.preset!r}. Use {', '.join(choices)}.")
        return choices[named.preset].spec, named.set
    assert isinstance(session, Session)
    try:
        if "job" in value and table is ModelRow:
            fitted = ByJob.model_validate(value)
            return _fitted_model(fetch(session, JobRow, fitted.job)), fitted.set
        stored = ById.model_validate(value)
        return fetch(session, table, stored.id).spec, stored.set
    except NotFoundError as error:
        raise ValueError(error.detail) from error


def said(error: ValueError) -> str:
    if isinstance(error, ValidationError):
        return "; ".join(map(str, validation_faults(error.errors(), {})))
    return str(error)


def _fitted_model(row: JobRow) -> Document:
    if row.kind != "assess":
        raise ValueError(f"This needs a job of kind assess, not {row.kind}.")
    if row.status != "succeeded" or row.result is None:
        raise ValueError(f"The job has not succeeded: its status is {row.status}.")
    if row.result["failure"]:
        raise ValueError(f"That fit failed, so it cannot be used. {row.result['failure']}")
    return row.result["operating_model"]


def _with_assumed_models(node: Any, info: ValidationInfo, path: str = "") -> Any:
    """A procedure's assessment may refer to an operating model, inline or in `set`."""
    if not isinstance(node, dict):
        return node
    if path.endswith(".assessment.model") and node.keys() & KEYS:
        document, values = referred_to(ModelRow, node, info.context)
        whole = with_set(OperatingModel.model_validate(document), values, keep_past=False)
        return AssumedModel.parts_of(whole)
    return {key: _with_assumed_models(part, info, f"{path}.{key}") for key, part in node.items()}


def _resolve(model: type[Spec], table: type[SpecRow], value: Any, info: ValidationInfo) -> Any:
    value = _with_assumed_models(value, info) if table is ProcedureRow else value
    if not (isinstance(value, dict) and value.keys() & KEYS):
        return value
    document, values = referred_to(table, value, info.context)
    if not values:
        return document
    spec = model.model_validate(document)
    if isinstance(spec, OperatingModel):
        return with_set(spec, values, partial(_record, info.context))
    return with_changes(spec, values)


def _record(session: Any, dataset: str) -> Record:
    """Empty for a dataset that is not there, which the job's check then names."""
    with suppress(NotFoundError):
        if session:
            return to_record(datasets.tables(session, fetch(session, DatasetRow, dataset).id))
    return Record()


def _referable(model: type[Spec], table: type[SpecRow]) -> BeforeValidator:
    def resolve(value: Any, info: ValidationInfo) -> Any:
        return _resolve(model, table, value, info)

    given = model | ById | ByPreset
    return BeforeValidator(
        resolve, json_schema_input_type=given | ByJob if table is ModelRow else given
    )


def _ready(procedure: Procedure, info: ValidationInfo) -> Procedure:
    """Only in a new request. What is stored must open whatever is installed today."""
    return procedure if info.context is None else procedure.ready()


ProcedureOrReference = Annotated[
    Procedure, _referable(Procedure, ProcedureRow), AfterValidator(_ready)
]


class OfFishery(Spec):
    """The objectives of a registered fishery."""

    fishery: str
    """The name or id of a fishery, whose `objectives` are taken."""


def _goals(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        return value
    name = OfFishery.model_validate(value).fishery
    assert isinstance(info.context, Session)
    try:
        goals = fisheries.find(info.context, name).spec.get("objectives")
    except NotFoundError as error:
        raise ValueError(error.detail) from error
    if not goals:
        raise ValueError(f"The fishery {name!r} has no objectives.")
    return goals


def _pinned(procedure: Procedure, info: ValidationInfo) -> Procedure:
    """A formula's parameter may be unset, as the job may be about to set it."""
    return procedure if isinstance(procedure.rule, Formula) else _ready(procedure, info)


ProcedureToTune = Annotated[Procedure, _referable(Procedure, ProcedureRow), AfterValidator(_pinned)]
GoalsOrFishery = Annotated[Goals, BeforeValidator(_goals, json_schema_input_type=Goals | OfFishery)]
ModelOrReference = Annotated[OperatingModel, _referable(OperatingModel, ModelRow)]
