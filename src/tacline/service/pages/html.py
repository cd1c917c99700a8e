"""HTML. Everything is escaped, and a page loads nothing from anywhere."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from tacline.core.findings.warned import LEADS, folded, is_shown
from tacline.service.pages.csv_export import csv_lines
from tacline.service.reports.charts import svgs
from tacline.service.reports.clipping import clipped
from tacline.service.reports.wording import tonnes
from tacline.service.work.document import Chart, Link, Table

CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'"
_ACRONYMS = {
    "tac": "TAC",
    "aav": "AAV",
    "se": "SE",
    "sd": "SD",
    "cv": "CV",
    "cpue": "CPUE",
    "msy": "MSY",
    "carlo": "Carlo",
    "t": "(t)",
}


def render(template: str, **values: object) -> str:
    return _templates.get_template(template).render(policy=CONTENT_POLICY, **values)


def _inline(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 100 else f"{round(value, 10) + 0:.4g}"
    if isinstance(value, int) and value >= 10_000:  # no year is so large
        return f"{value:,}"
    return "–" if value is None else str(value)


def _heading(name: str) -> str:
    words = " ".join(_ACRONYMS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:]


_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.tests |= {
    "chart": lambda p: isinstance(p, Chart),
    "table": lambda p: isinstance(p, Table),
    "shown": is_shown,
    "lead": lambda sentence: sentence.startswith((*LEADS.values(),)),
    "link": lambda value: isinstance(value, Link),
    "words": lambda value: isinstance(value, str | Link),
    # Only such a cell may break inside a word, or narrow columns would break ordinary ones.
    "unbroken": lambda value: any(len(word) > 24 for word in str(value).split()),
}
_templates.filters |= {
    "cell": _cell,
    "folded": folded,
    "heading": _heading,
    "clipped": clipped,
    "tonnes": tonnes,
    "images": lambda chart: [_inline("image/svg+xml", each) for each in svgs(chart)],
    "download": lambda table: _inline("text/csv", "".join(csv_lines(table.rows)).encode()),
    "when": lambda time: f"{time:%Y-%m-%d %H:%M} UTC" if time else "",
}
