"""Wherever a request wants a spec it may give one inline, by id, or as a preset.

References are resolved while the request is validated, with a session as pydantic's context,
so a validated request holds whole specs and can be stored as it is.
"""

from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, JsonValue, TypeAdapter, ValidationError, ValidationInfo

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.overrides import with_set
from tacline.core.paths import with_changes
from tacline.core.procedures.procedure import Procedure
from tacline.core.spec import Spec
from tacline.service.errors import InvalidError, NotFoundError, validation_faults
from tacline.service.presets import presets
from tacline.service.store.base import fetch
from tacline.service.store.database import Session
from tacline.service.store.specs import ModelRow, ProcedureRow, SpecRow

T = TypeVar("T")


class Reference(Spec):
    set: dict[str, JsonValue] = {}
    """New values, by dotted path."""


class ById(Reference):
    id: str


class ByPreset(Reference):
    preset: str


def validate(adapter: TypeAdapter[T], document: Any, session: Session | None = None) -> T:
    try:
        return adapter.validate_python(document, context=session)
    except ValidationError as error:
        raise InvalidError(*validation_faults(error.errors(), document)) from error


def _resolve(model: type[Spec], table: type[SpecRow], value: Any, info: ValidationInfo) -> Any:
    if not (isinstance(value, dict) and value.keys() & {"id", "preset"}):
        return value
    reference: ById | ByPreset
    if "preset" in value:
        reference = ByPreset.model_validate(value)
        kind = table.noun.replace(" ", "_")
        choices = {name: preset for name, preset in presets().items() if preset.kind == kind}
        if reference.preset not in choices:
            raise ValueError(f"There is no preset {reference.preset!r}. Use {', '.join(choices)}.")
        document = choices[reference.preset].spec
    else:
        reference = ById.model_validate(value)
        assert isinstance(info.context, Session)
        try:
            document = fetch(info.context, table, reference.id).spec
        except NotFoundError as error:
            raise ValueError(error.detail) from error
    if not reference.set:
        return document
    spec = model.model_validate(document)
    if isinstance(spec, OperatingModel):
        return with_set(spec, reference.set)
    return with_changes(spec, reference.set)


def _referable(model: type[Spec], table: type[SpecRow]) -> BeforeValidator:
    def resolve(value: Any, info: ValidationInfo) -> Any:
        return _resolve(model, table, value, info)

    return BeforeValidator(resolve, json_schema_input_type=model | ById | ByPreset)


ProcedureOrReference = Annotated[Procedure, _referable(Procedure, ProcedureRow)]
ModelOrReference = Annotated[OperatingModel, _referable(OperatingModel, ModelRow)]
