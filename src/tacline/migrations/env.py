"""Runs on the connection that `tacline.service.store.schema` hands over."""

from alembic import context

from tacline.service.store.base import UtcTime
from tacline.service.store.schema import METADATA


def _render(kind: str, item: object, _: object) -> str | bool:
    # A migration must not import the models, which change after it is written.
    return "sa.DateTime(timezone=True)" if isinstance(item, UtcTime) else False


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=METADATA,
    render_as_batch=True,
    render_item=_render,  # type: ignore[arg-type]
)
with context.begin_transaction():
    context.run_migrations()
