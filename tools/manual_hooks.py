"""MkDocs hooks, so that the same pages serve the site and GitHub."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.pages import Page


def on_config(config: MkDocsConfig) -> None:
    """List the generated pages of docs/reference, whichever there are."""
    docs = Path(config.docs_dir)
    pages = sorted(docs.glob("reference/**/*.md"), key=lambda page: (page.stem != "index", page))
    [section] = (entry["Reference"] for entry in config.nav if "Reference" in entry)
    if pages:
        section.append({"Every field": [page.relative_to(docs).as_posix() for page in pages]})


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, **_: object) -> str:
    """The site holds only docs/, so a link to another file of the repository becomes its text."""
    docs = Path(config.docs_dir).resolve()

    def shown(link: re.Match[str]) -> str:
        target = (docs / page.file.src_uri).parent.joinpath(link[2]).resolve()
        # One that leads nowhere is kept, to fail the build.
        return link[1] if target.exists() and not target.is_relative_to(docs) else link[0]

    return re.sub(r"\[([^\]]+)\]\((\.\./[^)#]+)\)", shown, markdown)
