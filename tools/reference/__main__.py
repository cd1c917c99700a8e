"""Rewrite docs/reference."""

from tools.openapi import current
from tools.reference.pages import FOLDER, pages

written = pages(current())
FOLDER.mkdir(exist_ok=True)
for old in FOLDER.glob("*.md"):
    old.unlink()
for name, text in written.items():
    (FOLDER / name).write_text(text, encoding="utf-8")
