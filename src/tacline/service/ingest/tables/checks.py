"""Checks across rows and tables."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from tacline.core.data.observations import ALL_REGIONS, Catch
from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service import limits
from tacline.service.errors import Fault
from tacline.service.ingest.schema.rows import TABLES, cage_of, is_year
from tacline.service.ingest.tables import sample_checks
from tacline.service.ingest.tables.reader import Parsed
from tacline.service.ingest.values import magnitudes

_TAG_REGIONS = (
    ("releases", "region"),
    ("recaptures", "release_region"),
    ("recaptures", "recapture_region"),
)
_FLEETS = (
    ("catch", "fleet"),
    ("age_frequency", "fleet"),
    ("length_frequency", "fleet"),
    ("age_length", "fleet"),
    ("releases_at_length", "fleet"),
    ("indices", "series"),
)
_MOST_LENGTH_CLASSES = 200
Cell = tuple[Any, str, int | None, str]  # value, table, row, column


def faults(tables: Mapping[str, Parsed]) -> list[Fault]:
    """Sizes and names come first, as the later checks build arrays from them."""
    return [*_sizes(tables), *_names(tables)] or [
        *_cohorts(tables),
        *_closures(tables),
        *_cages(tables),
        *_length_classes(tables),
        *sample_checks.faults(tables),
    ]


def warnings(tables: Mapping[str, Parsed]) -> Iterator[Warned]:
    released, _, recaptured = ({cell[0] for cell in _cells(tables, *at)} for at in _TAG_REGIONS)
    caught = {cell[0] for cell in _cells(tables, "catch", "region")}
    if released:
        for region in sorted(recaptured - released):
            yield on_tables.REGION_UNMATCHED(
                f"recaptures: no tag was released in region {region!r}. Check its spelling."
            ).but(level="note")
        if ALL_REGIONS not in released | caught:
            for region in sorted(caught - released - recaptured):
                yield on_tables.REGION_UNMATCHED(
                    f"catch: region {region!r} is not in the tag tables. Check its spelling."
                )
    compared, aged = _classes(tables)
    if "adult_ages" in tables and not compared:
        yield on_tables.KIN_ROWS_UNUSED(
            "adult_ages: It is not used, as parent_offspring has no rows by length. If they were "
            "left out of an earlier version, send that table again."
        )
    if unknown := sorted(compared.keys() - aged):
        yield on_tables.KIN_ROWS_UNUSED(
            f"parent_offspring: adult_ages has no fish of length_class {_listed(unknown)}, so "
            "those rows cannot be used."
        )
    yield from magnitudes.compare({name: parsed.rows for name, parsed in tables.items()})


def _cells(tables: Mapping[str, Parsed], table: str, column: str) -> Iterator[Cell]:
    parsed = tables.get(table, Parsed())
    for row, number in zip(parsed.rows, parsed.numbers, strict=True):
        if column in row:
            yield row[column], table, number, column


def _fault(cell: Cell, message: str) -> Fault:
    _, table, row, column = cell
    if row is None:
        message += " (The row is carried over from the base version.)"
    return Fault(table=table, row=row, column=column, message=message)


def _first_uses(tables: Mapping[str, Parsed], *columns: tuple[str, str]) -> dict[Any, Cell]:
    first: dict[Any, Cell] = {}
    for table, column in columns:
        for cell in _cells(tables, table, column):
            first.setdefault(cell[0], cell)
    return first


def _sizes(tables: Mapping[str, Parsed]) -> Iterator[Fault]:
    columns = [(t, name) for t in tables for name in TABLES[t].model_fields if is_year(name)]
    years = _first_uses(tables, *columns)
    if years and max(years) - min(years) >= limits.MAX_YEAR_SPAN:
        middle = sorted(years)[len(years) // 2]
        yield _fault(
            years[max(years, key=lambda year: abs(year - middle))],
            f"The years run from {min(years)} to {max(years)}; a dataset may span "
            f"{limits.MAX_YEAR_SPAN}. Is this one mistyped?",
        )
        return
    tag_years = _first_uses(tables, ("releases", "year"), ("recaptures", "recapture_year"))
    span = max(tag_years) - min(tag_years) + 1 if tag_years else 1
    for regions, most in (
        (
            _first_uses(tables, *_TAG_REGIONS),
            min(limits.MAX_TAG_REGIONS, limits.MAX_TAG_SITES // span),
        ),
        (_first_uses(tables, ("catch", "region")), limits.MAX_CATCH_REGIONS),
    ):
        if len(regions) > most:
            message = f"There are {len(regions)} regions; the most for these years is {most}."
            yield _fault(list(regions.values())[most], message)


def _names(tables: Mapping[str, Parsed]) -> Iterator[Fault]:
    for regions in (_first_uses(tables, *_TAG_REGIONS), _first_uses(tables, ("catch", "region"))):
        if ALL_REGIONS in regions and len(regions) > 1:
            named = next(cell for name, cell in regions.items() if name != ALL_REGIONS)
            yield _fault(
                regions[ALL_REGIONS],
                f"No region is named here, but {named[1]} names {named[0]!r} under {named[3]}. "
                "Give regions throughout, or leave them all out.",
            )
    for noun, columns in (
        ("Region", (*_TAG_REGIONS, ("catch", "region"))),
        ("Fleet", _FLEETS if any(_first_uses(tables, *_FLEETS[1:])) else ()),
        ("Area", [("sets", "area")]),
        ("Vessel", [("sets", "vessel")]),
    ):
        spelling: dict[str, str] = {}
        for name, cell in _first_uses(tables, *columns).items():
            if (other := spelling.setdefault(_folded(name), name)) != name:
                yield _fault(cell, f"{noun} {name!r} is spelled {other!r} elsewhere.")


def _folded(name: str) -> str:
    """Inner points and hyphens stay, as 58.4.1 and 5.84.1 are two areas."""
    return unicodedata.normalize("NFKC", name).casefold().replace(" ", "").rstrip(".,;")


def _recaptures(tables: Mapping[str, Parsed]) -> Iterator[tuple[dict[str, Any], int | None]]:
    """The rows that hold a recapture; a zero asserts nothing."""
    parsed = tables.get("recaptures", Parsed())
    return (pair for pair in zip(parsed.rows, parsed.numbers, strict=True) if pair[0]["recaptured"])


def _cohorts(tables: Mapping[str, Parsed]) -> Iterator[Fault]:
    releases = tables.get("releases", Parsed()).rows
    released = Counter({(row["year"], row["region"]): row["released"] for row in releases})
    by_cohort = defaultdict(list)
    for row, number in _recaptures(tables):
        year, region = row["release_year"], row["release_region"]
        if row["recapture_year"] < year:
            message = f"The recapture in {row['recapture_year']} is before its release in {year}."
            yield _fault((None, "recaptures", number, "recapture_year"), message)
        elif releases and not released[year, region]:
            known_year = any(count for (when, _), count in released.items() if when == year)
            column = "release_region" if known_year else "release_year"
            message = f"No tags were released in {year} in region {region!r}."
            yield _fault((None, "recaptures", number, column), message)
        elif releases:
            by_cohort[year, region].append((row["recaptured"], number))
    for (year, region), counts in by_cohort.items():
        if (total := sum(count for count, _ in counts)) > released[year, region]:
            yield _fault(
                (None, "recaptures", max(counts, key=lambda pair: pair[0])[1], "recaptured"),
                f"The cohort of {year} in region {region!r} has {total} recaptures in all, but "
                f"only {released[year, region]} tags were released.",
            )


def _closures(tables: Mapping[str, Parsed]) -> Iterator[Fault]:
    if "catch" not in tables:
        return
    rows = tables["catch"].rows
    catch = Catch.summed({(r["year"], r["region"], r["fleet"]): r["catch_t"] for r in rows})
    regions = tuple({row["recapture_region"] for row, _ in _recaptures(tables)})
    closed = catch.closed(catch.years, regions)[0]
    for row, number in _recaptures(tables):
        year, region = row["recapture_year"], row["recapture_region"]
        if year in catch.years and closed[year - catch.first_year, regions.index(region)]:
            yield _fault(
                (None, "recaptures", number, "recapture_year"),
                f"Tags were recaptured in {year} in region {region!r}, where the catch table says "
                "that nothing was caught.",
            )


def _classes(tables: Mapping[str, Parsed]) -> tuple[dict[float, Cell], set[float]]:
    """The length classes of the adults that were compared, and of those that were aged."""
    aged = {row["length_class"] for row in tables.get("adult_ages", Parsed()).rows if row["aged"]}
    return _first_uses(tables, ("parent_offspring", "length_class")), aged


def _listed(classes: list[float]) -> str:
    return ", ".join(f"{each:g}" for each in classes[:10]) + " and more" * bool(classes[10:])


def _length_classes(tables: Mapping[str, Parsed]) -> Iterator[Fault]:
    compared, aged = _classes(tables)
    for classes in (compared, _first_uses(tables, ("adult_ages", "length_class"))):
        if len(classes) > _MOST_LENGTH_CLASSES:
            message = (
                f"There are {len(classes)} length classes; the most is {_MOST_LENGTH_CLASSES}."
            )
            yield _fault([*classes.values()][_MOST_LENGTH_CLASSES], f"{message} Group them.")
    if 2 * len(unknown := sorted(compared.keys() - aged)) > len(compared):
        yield _fault(
            compared[unknown[0]],
            f"Most length classes here, such as {_listed(unknown)}, are not in adult_ages, which has "
            f"{_listed(sorted(aged)) or 'no fish'}. Name them alike in both, by length or by bin number.",
        )


def _cages(tables: Mapping[str, Parsed]) -> Iterator[Fault]:
    """A year with cages has them throughout, and each cage has one count."""
    parsed = tables.get("length_frequency", Parsed())
    caged = {row.get("year") for row in parsed.rows if row.keys() & {"cage", "cage_count"}}
    counts: dict[object, int] = {}
    measured = Counter[object]()
    for row, number in zip(parsed.rows, parsed.numbers, strict=True):
        if row.get("year") not in caged:
            continue
        if lacking := [name for name in ("cage", "cage_count") if name not in row]:
            message = "In a year with tow cages, every row needs a cage and its cage_count."
            yield _fault((None, "length_frequency", number, lacking[0]), message)
            continue
        cage, place = cage_of(row), (None, "length_frequency", number, "cage_count")
        count, before = counts.setdefault(cage, row["cage_count"]), measured[cage]
        measured[cage] += row["measured"]
        if count != row["cage_count"]:
            yield _fault(place, f"Cage {row['cage']!r} has {count} fish in another row.")
        elif before <= count < measured[cage]:
            yield _fault(place, f"Cage {row['cage']!r} has {count} fish, and more were measured.")
