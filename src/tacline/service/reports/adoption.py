"""What a fishery's record says was decided on an advice."""

from dataclasses import dataclass
from types import SimpleNamespace

from tacline.service.reports.wording import tonnes
from tacline.service.results.advice import Advice
from tacline.service.store import fisheries
from tacline.service.store.base import fetch
from tacline.service.store.database import Session
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.fisheries import AdviceRow, DecisionRow
from tacline.service.store.jobs import JobRow
from tacline.service.work.inputs import Inputs

PRINCIPLES = {"risk_to_stock": "a risk to the stock", "risk_to_fishery": "a risk to the fishery"}


@dataclass(frozen=True)
class Adoption:
    account: str
    tac: float | None = None
    reason: str = ""


NOT_ON_RECORD = Adoption("None is recorded, as this advice is not on a fishery's record.")


def adoption(session: Session, job: JobRow, advice: Advice) -> Adoption:
    if job.fishery_id is None:
        return NOT_ON_RECORD
    # The last decision for a year stands, and holds until another or the end of its block.
    by_year = {d.tac_year: d for d in fisheries.entries(session, DecisionRow, job.fishery_id)}
    block = range(advice.last_tac_year - advice.procedure.interval + 1, advice.last_tac_year + 1)
    decided = [by_year[year] for year in block if year in by_year]
    standing = [row for row in decided if row.tac_year <= advice.tac_year]
    later = [
        f"From {row.tac_year} it is {tonnes(row.decision['tac'])}, by a later decision."
        for row in decided[len(standing) :][-1:]
    ]
    if not standing:
        return Adoption(" ".join([f"No TAC has been adopted for {advice.tac_year} yet.", *later]))

    row = standing[-1]
    decision = SimpleNamespace(**row.decision)
    basis = fetch(session, AdviceRow, row.advice_id).job
    advised, its = (basis.summary or {})["tac"], "this advice"
    if basis.id != job.id:
        its = (
            "that year's advice" if row.tac_year < advice.tac_year else "another run of the advice"
        )
        its += f" ({tonnes(advised)})"
    gap = decision.tac - advised
    against = (
        f"{tonnes(abs(gap))} {'above' if gap > 0 else 'below'}" if abs(gap) >= 0.05 else "as in"
    )
    said = [
        f"{tonnes(decision.tac)} was adopted for {row.tac_year}, {against} {its}. "
        f"It was recorded on {row.created_at:%Y-%m-%d}"
        + f", and still holds in {advice.tac_year}" * (row.tac_year < advice.tac_year)
        + "."
    ]
    if decision.exceptional_circumstances:
        risk = f", with {PRINCIPLES[decision.principle]}" if decision.principle else ""
        said.append(f"Exceptional circumstances were found{risk}.")
    account = " ".join([*said, *later])
    return Adoption(account, decision.tac, decision.reason.strip())


@dataclass(frozen=True)
class Context:
    """What the service knows of an advice, beyond its result."""

    adoption: Adoption = NOT_ON_RECORD
    fishery: str | None = None
    job_name: str | None = None
    dataset: str = "a dataset"  # its name and version


def context(advice: Advice, job_id: str, inputs: Inputs) -> Context:
    with inputs.database.read() as session:
        job = fetch(session, JobRow, job_id)
        dataset = fetch(session, DatasetRow, str(job.dataset_id))
        data = f"version {dataset.version} of the dataset {dataset.name}"
        fishery = fisheries.name_of(session, job.fishery_id)
        return Context(adoption(session, job, advice), fishery, job.name, data)
