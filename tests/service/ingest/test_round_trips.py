"""A random table, written in any layout and unit, with or without totals, reads back the same."""

import csv
import io
import random
from decimal import Decimal

import pytest

from tacline.service.errors import InvalidError
from tests.support.uploads import read, rows

UNITS = {
    "t": "1",
    "kg": "1000",
    "kt": "0.001",
    "'000 t": "0.001",
    "x1000 kg": "1",
    "10^6 t": "0.000001",
}
NAMES = {
    "fleet": ["Longline", "Otter trawl", "Pots", "Seine"],
    "region": ["Bank", "East", "North", "West"],
}
TOTALS = [None, "Total", "All", "Insgesamt", "Kaikki", "Ogółem"]


def written(chance, table, layout, years, names, amounts, across):
    unit, scale = chance.choice(list(UNITS.items())) if table == "catch" else ("thousands", "0.001")
    noun = "Catch" if table == "catch" else "Released"

    def shown(year, name):
        return f"{amounts[year, name] * Decimal(scale):f}"

    pairs = [(year, name) for year in years for name in names]
    by_year = [[year, *(shown(year, name) for name in names)] for year in years]
    return {
        "rows": [["Year", across, f"{noun} ({unit})"], *([*pair, shown(*pair)] for pair in pairs)],
        "unit row": [["Year", across, noun], ["", "", unit], *([*pair, shown(*pair)] for pair in pairs)],
        "unit column": [["Year", across, noun, "Unit"], *([*pair, shown(*pair), unit] for pair in pairs)],
        "columns": [["Year", *(f"{name} ({unit})" for name in names)], *by_year],
        "title": [[f"{noun} in {unit}"], ["Year", *names], *by_year],
        "two rows": [["Year", f"{noun} ({unit})"], ["", *names], *by_year],
        "years": [[f"{noun} ({unit})"], [across, *years], *([n, *(shown(y, n) for y in years)] for n in names)],
        "sideways": [[f"{noun} ({unit})", *years], *([n, *(shown(y, n) for y in years)] for n in names)],
    }[layout]  # fmt: skip


@pytest.mark.parametrize("layout", ["rows", "unit row", "unit column", "columns", "title", "two rows", "years", "sideways"])  # fmt: skip
@pytest.mark.parametrize(("table", "across"), [("catch", "fleet"), ("releases", "region")])
def test_a_random_table_reads_back_the_same(table, across, layout):
    for seed in range(12):
        chance = random.Random(f"{table} {layout} {seed}")
        years, names = (
            list(range(2001, chance.randint(2004, 2008))),
            NAMES[across][: chance.randint(2, 4)],
        )
        step = Decimal("0.1") if table == "catch" else 1
        amounts = {
            (year, name): chance.randint(100, 9000) * step for year in years for name in names
        }
        expected = [(*key, float(amount)) for key, amount in amounts.items()]
        if label := chance.choice(TOTALS):
            amounts |= {(year, label): sum(amounts[year, name] for name in names) for year in years}
            names = chance.sample([*names, label], len(names) + 1)
        if chance.random() < 0.5:
            amounts |= {
                ("Total", name): sum(amounts[year, name] for year in years) for name in names
            }
            years.append("Total")
        buffer = io.StringIO()
        csv.writer(buffer).writerows(written(chance, table, layout, years, names, amounts, across))
        assert rows(**{table: buffer.getvalue()}) == expected, buffer.getvalue()


@pytest.mark.parametrize(
    ("largest", "regions", "years"), [(4, 3, 3), (12, 3, 2), (40, 6, 3), (500, 4, 1)]
)
def test_unrelated_figures_are_never_dropped_and_seldom_asked_about(largest, regions, years):
    chance, asked = random.Random(largest), 0
    for _ in range(40):
        lines = [
            f"{2001 + y},r{r},{chance.randint(0, largest)}"
            for y in range(years)
            for r in range(regions)
        ]
        try:
            assert len(
                read(catch="\n".join(["year,region,catch_t", *lines])).tables["catch"]
            ) == len(lines)
        except InvalidError:
            asked += 1
    assert asked <= 2
