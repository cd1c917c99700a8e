"""Deleting every old job and dataset that nothing rests on."""

from dataclasses import dataclass, field
from datetime import timedelta

from tacline.service.errors import ConflictError, NotFoundError
from tacline.service.store import deletion
from tacline.service.store.database import Database, now
from tacline.service.store.jobs import JobRow


@dataclass(frozen=True)
class Item:
    type: str
    id: str
    description: str
    bytes: int
    reason: str | None = None  # why it is spared


@dataclass
class Pruned:
    dry_run: bool
    deleted: list[Item] = field(default_factory=list)
    spared: list[Item] = field(default_factory=list)


def prune(database: Database, days: float, *, dry_run: bool) -> Pruned:
    """One transaction each, so that the service goes on meanwhile."""
    with database.read() as session:
        rows = deletion.older_than(session, now(session) - timedelta(days=days))
    found, gone = Pruned(dry_run), set[str]()
    for row in rows:
        with database.read() as session:
            size = deletion.stored_bytes(session, row)
            reason = deletion.why_kept(session, row, gone)
        if not (reason or dry_run):
            try:
                with database.write() as session:
                    deletion.remove(session, type(row), row.id)
            except ConflictError as error:  # something came to rest on it just now
                reason = error.detail
            except NotFoundError:
                continue
        if isinstance(row, JobRow):
            what = f"{row.kind}, {row.status}"
        else:
            what = f"{row.name}, version {row.version}"
        item = Item(row.noun, row.id, f"{what}, of {row.created_at:%Y-%m-%d}", size, reason)
        (found.spared if reason else found.deleted).append(item)
        if not reason:
            gone.add(row.id)
    return found
