"""Titles and headers that say the figures are rates, running totals or logarithms."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import invalid
from tacline.service.ingest.layout import vocabulary
from tacline.service.ingest.layout.headers import CATCHES
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.layout.unit_text import heading
from tacline.service.ingest.schema.measures import MAIN
from tacline.service.ingest.schema.rows import INDEX_TABLES, TABLES, Rows
from tacline.service.ingest.schema.units import unaccented

_RUNNING, _SHARES, _LOGS = "running totals", "rates or shares", "logarithms"
_SIGNS = {
    _RUNNING: re.compile(r"\b(?:a?c?cumul(?:at|ad|e)\w*|kumul\w+|cum|running (?:total|sum)s?)\b"),
    _SHARES: re.compile(
        r"%|‰|\b(?:per ?cent(?:age)?s?|pourcentages?|porcentajes?|proportions?|fractions? of"
        r"|shares? of|relative frequenc\w+|(?:recapture|recovery|return|catch) rates?|taux de"
        r"|tasas? de|(?:per|pour|por) (?:1,?000?|hundred|thousand|mille|(?:tag |fish )?released?))\b"
    ),
    _LOGS: re.compile(
        r"\b(?:logarithm\w*|(?:log|ln)[ -]?(?:scale|transformed|space)|natural log"
        r"|(?:log(?:10|e)?|ln)(?: of)?[ (.]*(?:cpue|index))|\((?:log(?:10|e|ged)?|ln)\)"
    ),
}
_SUBJECTS = {
    "catch": r"catch(es)?|landings|captur[ea]s?|prises|desembarques",
    "tac": r"tacs?|quotas?|limits?",
    **dict.fromkeys(INDEX_TABLES, r"cpue|index|indices|indice"),
    "releases_at_length": r"releas\w+|tagged|fish",
    "releases": r"releas\w+|tagged|marques|marcados",
    "recaptures": r"recap\w+|recover\w+|return\w*",
    "length_frequency": r"lengths?|sizes?|frequenc\w+|fish|composition|tailles?|tallas?",
    "age_length": r"ages?|aged|lengths?|key|fish",
}
_ANY_FIGURES = r"figures|values|numbers|data|units?"
_FILLER = {"", "in", "as", "a", "on", "the", "all", "are", "table", "note"}
_CLAUSES = re.compile(r"[;.] |,(?! ?(?:per|in|as|%|cum|log))| (?:and|with|to|for|from|et|y) ")
# A stated figure such as 95% is no unit, and errors are often on another scale than their estimates.
_BESIDE_THE_POINT = re.compile(
    r"\d ?(?:%|per ?cent)|\b(?:cvs?|se|sd|errors?|reporting|back-?transformed)\b"
)


def check(
    table: str, layout: Layout, rows: Rows, notes: list[str], told: set[str]
) -> Iterator[Warned]:
    """Raises where a title or the header plainly speaks of the figures. Warns where it may."""
    if table not in _SUBJECTS:
        return
    names = (MAIN[table], *CATCHES)
    name = next((name for name in names if name in layout.columns), MAIN[table])
    at = layout.columns.get(name)
    header = [] if at is None else [layout.header[at]]
    groups = dict.fromkeys(layout.groups[at] for at in layout.spread if layout.groups)
    above = [*header, *layout.titles, *groups]
    places = layout.spread if at is None else [at]
    weighs = table not in INDEX_TABLES and any(
        heading(layout.header[p]).kind == "mass" for p in places
    )
    for meaning in (_LOGS, _RUNNING) if table in INDEX_TABLES else (_RUNNING, _SHARES):
        # Where another column holds them, that is what the title speaks of.
        elsewhere = any(_SIGNS[meaning].search(_tidy(text)) for text in layout.unused)
        for line in header if elsewhere else (*above, *notes[:50], layout.grid.sheet or ""):
            if (is_plain := _says(table, meaning, line, is_header=line in header)) is None:
                continue
            said = f"{line.strip(' ,')[:100]!r} suggests that the figures are {meaning}"
            # Figures that fall are no running totals, and tonnes are no shares.
            holds = (
                _never_fall(table, rows) if meaning == _RUNNING else line in header or not weighs
            )
            if is_plain and holds and line in above and not told.intersection(names):
                unit = "t" if table in ("catch", "tac") else "1"
                raise invalid(
                    f"{said}, which this table cannot hold. Send the plain figures. If these are "
                    f"they, set the option units to give {name!r} its unit, such as {unit}.",
                    table=table,
                    row=layout.header_row or None,
                    column=header[0] if header else None,
                )
            warning = on_tables.FIGURES_IN_DOUBT(f"{said}. They are read as plain figures.")
            yield warning if holds and not told.intersection(names) else warning.but(level="note")


def _tidy(text: str) -> str:
    return unaccented(text[:300]).casefold().replace("_", " ")


def _says(table: str, meaning: str, line: str, *, is_header: bool) -> bool | None:
    """True if the line says it of this table's figures, False if it may, and None if it does not."""
    sign, subject = _SIGNS[meaning], re.compile(rf"\b(?:{_SUBJECTS[table]})\b")
    clauses = _CLAUSES.split(_tidy(line))
    # "Recaptures and recapture rates" promises the counts too.
    has_both = any(subject.search(each) and not sign.search(each) for each in clauses)
    found = None
    for clause in clauses:
        if not sign.search(clause) or _BESIDE_THE_POINT.search(clause):
            continue
        rest = sign.sub(" ", clause)
        is_bare = _FILLER.issuperset(re.split(r"[\W\d]+", re.sub(_ANY_FIGURES, "", rest)))
        is_general = is_bare and re.search(_ANY_FIGURES, rest)
        if is_header or is_general or ((is_bare or subject.search(clause)) and not has_both):
            return True
        if subject.search(clause) or not vocabulary.hints_at_something_else("catch", rest):
            found = False
    return found


def _never_fall(table: str, rows: Rows) -> bool:
    """Along the years, or the lengths, as running totals would not."""
    key = TABLES[table].key
    along = next(n for n in ("recapture_year", "length_cm", "year") if n in key)
    value = "catch_t" if table == "catch" else MAIN[table]
    series = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[along]):
        series[tuple(row.get(name) for name in key if name != along)].append(
            row[value if value in row else "raised"]
        )
    return all(a <= b for each in series.values() for a, b in pairwise(each))
