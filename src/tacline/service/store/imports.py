"""The record of each import: what it made, and how that compares with its source."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from tacline.service.store.base import Document, Resource


class ImportRow(Resource):
    __tablename__ = "imports"
    noun = "import"

    name: Mapped[str]
    operating_model: Mapped[str] = mapped_column(ForeignKey("operating_models.id"))
    dataset: Mapped[str] = mapped_column(ForeignKey("datasets.id"))
    comparison: Mapped[Document]
    warnings: Mapped[list[str]]
    findings: Mapped[list[Document]] = mapped_column(server_default="[]")
    owner: Mapped[str | None]
