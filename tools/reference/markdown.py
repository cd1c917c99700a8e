"""Markdown that GitHub and the site read alike."""

import html
import json
import re
from collections.abc import Iterable, Mapping


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def code(text: str) -> str:
    """In a table, the two do not agree on how to escape a bar between backticks."""
    return (
        f"<code>{html.escape(text).replace('|', '&#124;')}</code>" if "|" in text else f"`{text}`"
    )


def literal(value: object) -> str:
    return code(json.dumps(value, ensure_ascii=False))


def prose(text: str) -> str:
    """On one line, with no markup but its code."""
    parts = " ".join(text.split()).split("`")
    return "".join(code(part) if at % 2 else _plain(part) for at, part in enumerate(parts))


def _plain(text: str) -> str:
    return re.sub(r"([*\[\]])", r"\\\1", text.replace("<", "&lt;").replace("|", "&#124;"))


def table(rows: Iterable[Mapping[str, str]]) -> str:
    """Without the columns that are empty."""
    rows = list(rows)
    if not rows:
        return ""
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = [names, ["---"] * len(names), *([row[name] for name in names] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
