"""What is gravely wrong with a fishery: with all that it rests on, and with its procedure."""

from collections.abc import Iterator

from tacline.core.evaluation.pairing import begun_by
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned, gravest_first, weighed
from tacline.core.model.record import Record
from tacline.core.procedures.inputs import needed_tables
from tacline.core.procedures.notes import procedure_notes
from tacline.core.review.notes import cycle_notes
from tacline.core.review.question import answer
from tacline.core.specs.base import DataError
from tacline.service.fisheries.cycle import Cycle
from tacline.service.fisheries.spec import FisherySpec
from tacline.service.jobs.mse.reference import Reference
from tacline.service.store import datasets
from tacline.service.store.base import Document
from tacline.service.store.database import Session
from tacline.service.store.fisheries import AdviceRow
from tacline.service.work.inputs import Inputs, grave_findings


def trial(spec: FisherySpec, inputs: Inputs) -> Document:
    """Try the procedure on the data that there are now. The fishery's row keeps what this gives."""
    with inputs.database.read() as session:
        dataset = datasets.named(session, spec.dataset)
    reference = Reference.of(spec, inputs)
    found = _tried(spec, inputs.record(dataset.id), dataset.tables) if dataset else ()
    return {
        "dataset_id": dataset and dataset.id,
        "tested_as": reference and reference.label,
        "findings": [each.stored() for each in found],
    }


def _tried(spec: FisherySpec, record: Record, tables: Document) -> Iterator[Warned]:
    """For the latest year that the data could serve, as later ones may only be awaited."""
    procedure, tac = spec.procedure, max(spec.tac_history, key=lambda each: each.year).tac_t

    def fault(year: int) -> str | None:
        try:
            answer(begun_by(procedure, year), record, year, tac or 1.0)
        except DataError as error:
            return str(error)
        return None

    read = needed_tables(procedure, spec.first_tac_year, tables)
    last = max((tables[name]["known_to"] for name in read if name in tables), default=0)
    year = last + 1 + procedure.data_lag if last else spec.first_tac_year
    first_own = spec.decided_year(max(year, spec.first_tac_year))
    doubts = (
        *cycle_notes(procedure, first_own),
        *procedure_notes(begun_by(procedure, year), record, year),
    )
    yield from (each for each in doubts if each.is_grave)
    if why := fault(year):
        said = on_tests.NO_REAL_ADVICE(
            f"On the data as they are now, the procedure gives no advice for {year}. {why}"
        )
        if fault(year - 1):
            yield said.but(level="unusable")
        else:
            yield said.but(message=f"{said} It gives advice for {year - 1}.")


def findings(session: Session, cycle: Cycle, latest: AdviceRow | None) -> list[Warned]:
    spec, tried, data = cycle.spec, cycle.row.trial or {}, cycle.dataset
    label = tried.get("tested_as") or spec.reference_procedure
    found = [
        *grave_findings(session, spec.reference_job, "the MSE that tested it", label),
        *grave_findings(session, spec.assessment_job, "the latest assessment"),
    ]
    if data:
        grave = (each for each in weighed(data.warnings, data.findings) if each.is_grave)
        found += (each.after("In the dataset, ") for each in grave)
    # Advice that was given since then knows better than the trial did.
    overtaken = latest and latest.created_at > cycle.row.updated_at
    if data and tried.get("dataset_id") == data.id and not overtaken:
        found += map(Warned.of, tried["findings"])
    if latest:
        own = (each for each in map(Warned.of, latest.job.findings or ()) if each not in found)
        found += [each.after(f"In the advice for {latest.tac_year}: ") for each in own]
    return gravest_first(found)
