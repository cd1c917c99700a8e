"""Which columns of a table of indices hold a series, and which hold each one's CV."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.ingest.files.cells import MISSING, is_error, listed
from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.schema.options import TableOptions


def with_series(table: str, layout: Layout, options: TableOptions) -> Layout:
    if "year" not in layout.columns:
        return layout
    names = layout.columns.get("series")
    if names is not None and "series" not in options.columns and _is_a_series(layout, names):
        layout = layout.becomes("rows", "series")  # Survey may head figures as well as names
    if table == "cpue" and layout.grid.is_shared:
        return _beside_others(layout, options)
    if table == "cpue" or "series" in layout.columns:
        return _with_figures(layout)
    own = [at for name, at in layout.columns.items() if name == "index"]
    found = _series(layout, options)
    if layout.grid.is_shared:  # there the first is the table cpue
        spread = [at for at in found if at not in own]
    elif found[1:] or (found and options.fleet_columns):
        spread = found
    else:
        layout = replace(layout, columns=layout.columns | ({"index": found[0]} if found else {}))
        label = layout.label(found[0]) if found else "index"
        return replace(_with_figures(layout), series=layout.grid.name or label or "index")
    if not spread:
        return layout.becomes("rows", "index")
    cvs = {at: cv for at, cv in _cvs(layout, found).items() if at in spread}
    wide = layout.becomes("fleet_columns", "index", "cv")
    return replace(wide, spread=spread, across="series", value="index", cv_columns=cvs)


def doubts(layout: Layout, unused: Sequence[int]) -> Iterator[Warned]:
    if layout.series:
        yield on_tables.LAYOUT_ASSUMED(f"It is one series, which is named {layout.series!r}.")
    bare = [at for at in unused if vocabulary.words(layout.label(at)) == ("cv",)]
    if bare and layout.grid.is_shared and bare[0] - 1 in _named(layout):
        bare = bare[1:]  # that of the table cpue
    if layout.across == "series" and bare:
        yield on_tables.DATA_NOT_USED(
            "The column CV could belong to any of the series, and is not used. Name it after its "
            f"own, as in {layout.label(layout.spread[-1]) + ' CV'!r}."
        )
    is_wide = layout.series or (layout.across == "series" and not layout.grid.is_shared)
    if is_wide and (others := [at for at in unused if _could_be_a_series(layout, at)]):
        yield on_tables.DATA_NOT_USED(
            f"{listed(layout.header[at] for at in others)} may be a series, and is not used. Name "
            "every series in the option fleet_columns, or this in ignore_columns."
        )


def are_figures(header: str, texts: Sequence[str]) -> bool:
    """As against the names, codes or numbers of surveys or of rows."""
    filled = [t for t in texts if t and t.casefold() not in MISSING and not is_error(t)]
    if not filled or 2 * sum(t[0] in "0123456789.,-" for t in filled) <= len(filled):
        return False
    if not all(text.isdecimal() and len(text) < 12 for text in filled):
        has_letters = any(letter.isalpha() and letter not in "eE" for letter in "".join(filled))
        return 2 * len(set(filled)) > len(filled) and not has_letters
    numbers = list(map(int, filled))
    repeats = 2 * len(set(numbers)) <= len(numbers) or max(numbers) < 10
    counts_up = len(numbers) == len(texts) and all(a <= b for a, b in pairwise(numbers))
    return not (repeats or (counts_up and not vocabulary.names_abundance(header)))


def _is_a_series(layout: Layout, at: int) -> bool:
    """Not where the years repeat, nor beside a column that is called no more than Index."""
    years, figures = layout.sample(layout.columns["year"]), layout.columns.get("index")
    return (
        vocabulary.names_an_index(layout.label(at))
        and (figures is None or headers.plain(layout.label(figures)) != "index")
        and len(set(years)) == len(years)
        and are_figures(layout.header[at], layout.sample(at))
    )


def _free(layout: Layout) -> list[int]:
    return [at for at in layout.becomes("rows", "index", "cv").spare if at not in layout.ignored]


def _named(layout: Layout) -> list[int]:
    """Those whose headers say that they are an index."""
    return [
        at
        for at in _free(layout)
        if at == layout.columns.get("index")
        or (
            vocabulary.names_an_index(label := layout.label(at))
            and not (layout.grid.is_shared and vocabulary.names_a_variant(label))
            and (not vocabulary.names_series(label) or are_figures(label, layout.sample(at)))
        )
    ]


def _could_be_a_series(layout: Layout, at: int) -> bool:
    label = layout.label(at)
    return vocabulary.may_name_a_series(label) and are_figures("index", layout.sample(at))


def _series(layout: Layout, options: TableOptions) -> list[int]:
    told = {at for text in options.fleet_columns for at in headers.positions(layout.header, text)}
    if layout.grid.is_shared:  # there the option names the fleets of the catch
        return _named(layout)
    if told or "index" in options.columns:
        return sorted(told) or [at for name, at in layout.columns.items() if name == "index"]
    named = _named(layout) or _abundances(layout)
    if named[1:]:
        return [at for at in named if not _numbers_the_rows(layout, at)]
    others = [at for at in _free(layout) if vocabulary.may_name_a_series(layout.label(at))]
    if named:
        return sorted(
            {*named, *(at for at in others if vocabulary.names_a_fleet(layout.label(at)))}
        )
    return [at for at in others if not _holds_names(layout, at)]


def _holds_names(layout: Layout, at: int) -> bool:
    filled = [text for text in layout.sample(at) if text.casefold() not in ("", *MISSING)]
    return bool(filled) and all(text[0].isalpha() for text in filled)


def _numbers_the_rows(layout: Layout, at: int) -> bool:
    texts = layout.sample(at)
    counts = ([*map(str, range(start, start + len(texts)))] for start in (0, 1))
    return headers.plain(layout.header[at]) == "index" and len(texts) > 1 and texts in counts


def _abundances(layout: Layout) -> list[int]:
    return [at for at in _free(layout) if vocabulary.names_abundance(layout.label(at))]


def _with_figures(layout: Layout) -> Layout:
    """In a table of one index, a column such as Biomass can only be its figures."""
    if "index" in layout.columns or len(found := _named(layout) or _abundances(layout)) == 1:
        at = layout.columns["index"] if "index" in layout.columns else found[0]
        cvs = _cvs(layout, [at])
        cv = {"cv": cvs[at]} if cvs else {}
        return replace(layout, columns=cv | layout.columns | {"index": at})
    return layout


def _beside_others(layout: Layout, options: TableOptions) -> Layout:
    """The table cpue, in a file whose CVs may be those of other series."""
    if "index" not in layout.columns or "cv" in options.columns:
        return layout
    cvs, own = _cvs(layout, _named(layout)), layout.columns["index"]
    columns = layout.becomes("rows", "cv").columns | ({"cv": cvs[own]} if own in cvs else {})
    return replace(layout, columns=columns, cv_columns={own: cvs[own]} if own in cvs else {})


def _cvs(layout: Layout, series: list[int]) -> dict[int, int]:
    """By series, the column that names it, or else the bare CV that follows it."""
    words = {at: set(vocabulary.words(layout.label(at))) for at in _free(layout)}
    found: dict[int, int] = {}
    bare = []
    for at in (at for at in words if "cv" in words[at] and at not in series):
        rest = words[at] - {"cv", "of"}
        owners = [s for s in series if rest == words.get(s)]
        owners = owners or [s for s in series if rest <= words.get(s, set())]
        if rest and len(owners) == 1:
            found.setdefault(owners[0], at)
        elif all(map(str.isdigit, rest)):  # R calls a second one CV.1
            bare.append(at)
    if len(series) == len(bare) == 1:
        return found or {series[0]: bare[0]}
    if series and bare and bare[0] < min(series):  # each may stand before its series
        return found
    # One CV after the last of several series could be that of any, or of all.
    if found or any(at < other for at in bare for other in series):
        found = {at - 1: at for at in bare if at - 1 in series} | found
    return found
