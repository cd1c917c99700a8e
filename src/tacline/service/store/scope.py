"""What a key that is limited to some fisheries can see.

The limit is put on every query of its sessions, so no route or reference can forget it.
"""

from typing import Any

from sqlalchemy import or_, select
from sqlalchemy.orm import Session, with_loader_criteria

from tacline.service.store.datasets import DatasetRow
from tacline.service.store.diagnostics import DiagnosticRow
from tacline.service.store.fisheries import FisheryRow
from tacline.service.store.imports import ImportRow
from tacline.service.store.jobs import JobRow
from tacline.service.store.needs import NeedRow
from tacline.service.store.specs import ModelRow, ProcedureRow

WHAT_IF = " (what-if)"  # after the name of a fishery's dataset: trial data, which it does not read


def limits_of(session: Session, key_id: str, names: list[str]) -> tuple[list[Any], set[str]]:
    """The query options for a key, and the names of its fisheries' datasets."""
    fisheries = session.scalars(select(FisheryRow).where(FisheryRow.name.in_(names))).all()
    dataset_names = {fishery.dataset + end for fishery in fisheries for end in ("", WHAT_IF)}

    # Plain tables, which the options leave alone.
    jobs, datasets = JobRow.__table__.alias(), DatasetRow.__table__.alias()
    own_data = select(datasets.c.id).where(datasets.c.name.in_(dataset_names))
    # Past advice still rests on the MSE of its day, after the fishery has named another.
    advice = JobRow.__table__.alias()
    needs = NeedRow.__table__.alias()
    ids = [f.id for f in fisheries]
    recorded = select(advice.c.id).where(advice.c.fishery_id.in_(ids))
    rested_on = select(needs.c.job_id).where(
        or_(needs.c.holder_id.in_(ids), needs.c.holder_id.in_(recorded))
    )
    of_fishery = or_(jobs.c.fishery_id.in_(ids), jobs.c.id.in_(rested_on))
    on_own_data = jobs.c.fishery_id.is_(None) & jobs.c.dataset_id.in_(own_data)
    own_jobs = select(jobs.c.id).where(or_(of_fishery, on_own_data, jobs.c.owner == key_id))
    data_behind_them = select(jobs.c.dataset_id).where(of_fishery)
    visible = {
        FisheryRow: FisheryRow.name.in_(names),
        DatasetRow: or_(DatasetRow.name.in_(dataset_names), DatasetRow.id.in_(data_behind_them)),
        JobRow: JobRow.id.in_(own_jobs),
        DiagnosticRow: DiagnosticRow.job_id.in_(own_jobs),
        ProcedureRow: ProcedureRow.owner == key_id,
        ModelRow: ModelRow.owner == key_id,
        ImportRow: ImportRow.owner == key_id,
    }
    options = [
        with_loader_criteria(row, rule, include_aliases=True) for row, rule in visible.items()
    ]
    return options, dataset_names
