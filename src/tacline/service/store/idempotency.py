"""The replies already given under an Idempotency-Key."""

from sqlalchemy.orm import Mapped, Session, mapped_column

from tacline.service.store.base import Base, Document
from tacline.service.store.database import lock


class ReplyRow(Base):
    __tablename__ = "idempotent_replies"

    key: Mapped[str] = mapped_column(primary_key=True)  # a hash of the route and the header
    fingerprint: Mapped[str]
    reply: Mapped[Document]
    resource_id: Mapped[str | None] = mapped_column(index=True)  # the reply goes when that does


def earlier_reply(session: Session, key: str) -> ReplyRow | None:
    """Waits for any request with the same key that is still under way."""
    lock(session, f"idempotency {key}")
    return session.get(ReplyRow, key)
