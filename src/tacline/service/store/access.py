"""Who is calling, and what they may do."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Literal, get_args

from tacline.core.specs.base import Label, Spec
from tacline.service.errors import ForbiddenError, UnauthorisedError
from tacline.service.store import keys
from tacline.service.store.database import Database
from tacline.service.store.keys import KeyRow
from tacline.service.store.scope import limits_of

Role = Literal["read", "write", "admin"]
KEY_PREFIX = "tacline_"
LOCAL = "local"


class NewKey(Spec):
    name: Label
    role: Role
    fisheries: list[Label] = []


@dataclass(frozen=True)
class Caller:
    name: str
    role: str
    database: Database  # as this caller sees it
    datasets: set[str] | None = None  # the names it may upload to; None for any

    def require(self, role: Role) -> None:
        ranks = get_args(Role)
        if ranks.index(self.role) < ranks.index(role):
            raise ForbiddenError(f"This needs a key with the role {role}; yours has {self.role}.")

    def require_unlimited(self) -> None:
        if self.datasets is not None:
            raise ForbiddenError("This needs a key that is not limited to some fisheries.")

    def require_dataset(self, name: str) -> None:
        if self.datasets is not None and name not in self.datasets:
            raise ForbiddenError(f"{name!r} is not the dataset of one of this key's fisheries.")


def create_key(database: Database, new: NewKey) -> str:
    """The key itself, which cannot be had again."""
    key = KEY_PREFIX + secrets.token_hex(24)
    with database.write() as session:
        keys.add(session, KeyRow(**new.model_dump(), sha256=_hash(key)))
    return key


def identify(database: Database, key: str | None, *, may_be_open: bool) -> Caller:
    with database.read() as session:
        if row := keys.valid(session, _hash(key)) if key else None:
            options, datasets = (
                limits_of(session, row.id, row.fisheries) if row.fisheries else ([], None)
            )
            return Caller(row.name, row.role, database.seen_by(row.id, options), datasets)
        if may_be_open and not keys.any_ever(session):
            return Caller(LOCAL, "admin", database.seen_by(LOCAL, []))
    if key:
        raise UnauthorisedError("The API key is unknown or revoked.")
    raise UnauthorisedError(
        "Send an API key as `Authorization: Bearer`. `tacline keys create` makes one."
    )


def _hash(key: str) -> str:
    # A key is 192 random bits, so a fast hash cannot be searched.
    return hashlib.sha256(key.encode()).hexdigest()
