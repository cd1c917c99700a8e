"""An import, from its files to a checked model and dataset, and what the API shows of one."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field

from tacline.core.findings import on_imports
from tacline.core.findings.output import Warns
from tacline.core.findings.warned import Warned, as_fields
from tacline.core.imported.assembly import Assembled, assemble
from tacline.core.imported.proof import ImportComparison
from tacline.core.model.doubts import findings
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record, historical_catch
from tacline.core.model.timeline import Timeline
from tacline.core.specs.base import DataError, Label, Spec, applied_defaults
from tacline.core.specs.paths import rebuilt
from tacline.service import limits
from tacline.service.errors import ConflictError, InvalidError, at_field, invalid
from tacline.service.imports.files import FIELD, unpacked
from tacline.service.imports.locating import read_runs
from tacline.service.ingest import datasets
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.ingest.schema.rows import Tables
from tacline.service.ingest.tables.assembly import Checked
from tacline.service.store import needs, specs
from tacline.service.store.base import page
from tacline.service.store.database import Database, Session
from tacline.service.store.fisheries import FisheryRow
from tacline.service.store.imports import ImportRow
from tacline.service.store.specs import ModelRow


class NewImport(Spec):
    name: Label
    """The name of the model and of the dataset. The same name again makes new versions."""
    runs: Annotated[
        dict[Label, Annotated[float, Field(gt=0, le=1e9)]], Field(max_length=limits.MAX_IMPORT_RUNS)
    ] = {}
    """Weights, by the path of each run's folder, report or log. In a form, as JSON text."""
    cpue: Label | None = None
    """The index that procedures read. By default the longest recent one of biomass."""


class Import(Warns):
    """Another program's assessment, stored as an operating model and a dataset."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    id: str
    """The import's id."""
    name: str
    """The name of the model and of the dataset."""
    operating_model: str
    """The id of the stored operating model."""
    dataset: str
    """The id of the stored dataset."""
    comparison: ImportComparison
    """Our model beside the source program's own figures."""
    warnings: list[Warned]
    """The message of each finding, in the same order."""
    created_at: datetime
    """When it was imported."""


@dataclass(frozen=True)
class Prepared:
    model: OperatingModel  # with its dataset still to be named
    data: Checked
    comparison: ImportComparison
    warnings: list[Warned]


def prepare(database: Database, new: NewImport, parts: Iterable[tuple[str, bytes]]) -> Prepared:
    """Reads and checks it all, and stores nothing."""
    # A damaged number must end in a refusal, and not in an overflow's warning.
    with at_field(FIELD), np.errstate(all="ignore"):
        runs = read_runs(unpacked(parts), new.runs)
        found = assemble(runs, [*new.runs.values()] or [1.0], new.cpue)
        data, notes = _dataset(database, new.name, found)
        history = found.document["history"] | {"dataset": new.name}
        model = rebuilt(OperatingModel, found.document | {"history": history})
        model = _on_its_dataset(model, record := to_record(data.tables))
        Timeline(model).check()
        doubts = findings(model, record).warnings
    return Prepared(model, data, found.comparison, [*doubts, *found.notes, *notes, *data.warnings])


def _on_its_dataset(model: OperatingModel, record: Record) -> OperatingModel:
    """Without its own catch, where the dataset gives the same."""
    plain = model.model_copy(update={"history": model.history.model_copy(update={"catch_t": None})})
    with suppress(DataError):
        own, stored = (historical_catch(each, record) for each in (model, plain))
        drawn = any(path.startswith("history.catch_t.") for path in model.uncertainty.paths())
        if not drawn and np.allclose(np.array(own), np.array(stored), atol=1e-5):
            return plain
    return model


def saving(name: str, prepared: Prepared) -> Callable[[Session], ImportRow]:
    """With the slow parts done before its transaction starts."""
    save_data, spec = datasets.saving(name, prepared.data), prepared.model.model_dump(mode="json")
    defaults = applied_defaults(prepared.model)
    comparison = prepared.comparison.model_dump(mode="json")

    def save(session: Session) -> ImportRow:
        if page(session, FisheryRow, 1, 0, dataset=name)[1]:
            raise ConflictError(
                f"A fishery takes its advice from the dataset {name!r}. Import under another name."
            )
        dataset = save_data(session).id
        document = spec | {"history": spec["history"] | {"dataset": dataset}}
        model = specs.add(session, ModelRow(name=name, spec=document, defaults_applied=defaults))
        needs.declare(session, model, datasets=[dataset])
        row = ImportRow(
            name=name,
            operating_model=model.id,
            dataset=dataset,
            comparison=comparison,
            **as_fields(prepared.warnings),
            owner=model.owner,
        )
        session.add(row)
        session.flush()
        return row

    return save


def _dataset(database: Database, name: str, found: Assembled) -> tuple[Checked, list[Warned]]:
    """Without any table of samples that fails its checks, as the model does not rest on those."""
    tables = {table: rows for table, rows in (_tables(found) | found.lead.tables).items() if rows}
    notes: list[Warned] = []
    # These are fleets, whatever they are called.
    fleets = [gear.name for gear in found.lead.best.gears if gear.catch.any()]
    options = {"tables": {"catch": {"keep": {"fleet": fleets}}}}
    upload = datasets.Upload.model_validate({"name": name, "options": options})
    while True:
        try:
            return datasets.check_rows(database, upload, tables), notes
        except InvalidError as error:
            if (table := error.faults[0].table) not in (
                "age_frequency",
                "length_frequency",
            ) or table not in tables:
                raise invalid(
                    f"{found.lead.file}: Its data cannot be stored. {error.detail}", field=FIELD
                ) from error
            notes.append(
                on_imports.DATA_LEFT_OUT(
                    f"The table {table} is not imported. {error.faults[0].message}"
                )
            )
            del tables[table]


def _tables(found: Assembled) -> Tables:
    source = found.lead.best
    catch = [
        {
            "year": year,
            "region": source.regions[gear.region],
            "fleet": gear.name,
            "catch_t": round(tonnes, 6),
        }
        for gear in source.gears
        if gear.catch.any()
        for year, tonnes in zip(source.years, gear.catch[0].tolist(), strict=True)
        if year in source.years[-limits.MAX_YEAR_SPAN :]
    ]

    def values(chosen: bool) -> Iterator[dict[str, Any]]:
        for index in found.lead.indices:
            if (index.name == found.cpue) == chosen:
                columns = index.years, index.observed, np.sqrt(np.expm1(index.log_se**2)).round(6)
                for year, value, cv in zip(*(each.tolist() for each in columns), strict=True):
                    yield {"year": year, "index": value, "cv": cv} | (
                        {} if chosen else {"series": index.name}
                    )

    return {"catch": catch, "cpue": list(values(True)), "indices": list(values(False))}
