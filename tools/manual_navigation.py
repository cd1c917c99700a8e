"""A MkDocs hook that lists the generated pages of docs/reference, whichever there are."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig


def on_config(config: MkDocsConfig) -> None:
    docs = Path(config.docs_dir)
    pages = sorted(docs.glob("reference/**/*.md"), key=lambda page: (page.stem != "index", page))
    [section] = (entry["Reference"] for entry in config.nav if "Reference" in entry)
    section.extend(page.relative_to(docs).as_posix() for page in pages)
