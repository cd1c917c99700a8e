"""What the models and their queries share."""

from datetime import UTC, datetime
from typing import Any, ClassVar, TypeVar
from uuid import UUID, uuid4

from sqlalchemy import JSON, DateTime, Dialect, MetaData, Select, Text, TypeDecorator, func, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from tacline.service.errors import NotFoundError
from tacline.service.store.database import clock

Document = dict[str, Any]


class UtcTime(TypeDecorator[datetime]):
    """SQLite forgets time zones, so times go in and come out as UTC."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        datetime: UtcTime,
        Document: JSON(none_as_null=True),
        list[Document]: JSON,
        list[str]: JSON,
    }


class Resource(Base):
    """A row that the API shows under an id."""

    __abstract__ = True
    noun: ClassVar[str]

    id: Mapped[str] = mapped_column(primary_key=True, default=lambda: str(uuid4()), sort_order=-1)
    created_at: Mapped[datetime] = mapped_column(
        default=lambda statement: clock(statement.connection), index=True
    )


R = TypeVar("R", bound=Resource)


def fetch(session: Session, model: type[R], id: str, *, for_update: bool = False) -> R:
    try:
        key = str(UUID(id))
    except ValueError:
        row = None
    else:
        row = session.get(model, key, with_for_update=for_update or None, populate_existing=True)
    if row is None:
        raise NotFoundError(f"There is no {model.noun} with the id {id!r}.")
    return row


def page(
    session: Session, model: type[R], limit: int, offset: int, *where: Any, **equal: object
) -> tuple[list[R], int]:
    """Newest first, and the total. A filter whose value is None is left out."""
    chosen = {name: value for name, value in equal.items() if value is not None}
    query: Select[Any] = select(model).filter_by(**chosen).where(*where)
    total = session.scalar(select(func.count()).select_from(query.subquery())) or 0
    query = query.order_by(model.created_at.desc(), model.id).limit(limit).offset(offset)
    return list(session.scalars(query)), total
