"""The model that an assessment starts from. Its dataset fills it in while the request is validated."""

from typing import Annotated, Any

from pydantic import BeforeValidator, JsonValue

from tacline.core.assessment.request import completed, history_from
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import with_standardised_sets
from tacline.core.specs.paths import with_changes
from tacline.service.errors import NotFoundError, invalid
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.store import datasets
from tacline.service.store.base import fetch
from tacline.service.store.database import Session
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.specs import ModelRow
from tacline.service.work import references
from tacline.service.work.references import ById, ByJob, ByPreset

_Given = OperatingModel | ById | ByPreset | ByJob | dict[str, JsonValue]
StartingModel = Annotated[
    OperatingModel, BeforeValidator(lambda given: given, json_schema_input_type=_Given)
]


def resolved(request: Any, session: Session | None) -> Any:
    """With no session the request is a stored one, which is whole already."""
    if not (
        session and isinstance(request, dict) and isinstance(request.get("operating_model"), dict)
    ):
        return request
    try:
        if not isinstance(request.get("dataset"), str):
            raise NotFoundError("An assessment needs the id of a dataset.")
        dataset = fetch(session, DatasetRow, request["dataset"]).id
    except NotFoundError as error:
        raise invalid(error.detail, field="dataset") from error
    record, _ = with_standardised_sets(to_record(datasets.tables(session, dataset)), None)
    model = request["operating_model"]
    if model.keys() & references.KEYS:
        try:
            document, values = references.referred_to(ModelRow, model, session)
            history = {f"history.{name}": v for name, v in history_from(dataset, record).items()}
            start = OperatingModel.model_validate(document | {"uncertainty": {}})
            changed = with_changes(start, values | history).model_dump(mode="json")
        except ValueError as error:
            raise invalid(references.said(error), field="operating_model") from error
        model = changed | {"uncertainty": document.get("uncertainty")}
    if not (record.catch or model.get("history")):
        raise invalid("The dataset lacks these tables: catch.", field="dataset")
    return completed(request | {"dataset": dataset}, model, record)
