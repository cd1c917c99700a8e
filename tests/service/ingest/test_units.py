"""A unit is converted wherever it is stated, or else refused."""

import pytest

from tacline.service.ingest.datasets import Upload, check_rows
from tests.support.uploads import read, refusal, rows, workbook

POUND = 0.45359237e-3


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize(
    ("unit", "tonnes"),
    [
        *((unit, 1) for unit in (" (t)", " (MT)", " (t/yr)", " (t, live weight)", " [1000 kg]")),
        *(
            (unit, 1e3)
            for unit in (" (kt)", "_kt", "KT", " ('000 t)", " (000s t)", "_000t", " x1000")
        ),
        *(
            (unit, 1e3)
            for unit in (" (10^3 t)", " (10³ t)", " (1e3 t)", " (t) × 1,000", " (thousands)")
        ),
        *(
            (unit, 1e3)
            for unit in (" in thousands of tonnes", " (milliers de tonnes)", " (miles de t)")
        ),
        *((unit, 1e-3) for unit in (" (kg)", " / kg", ", kilos", " in kg")),
        (" (lb)", POUND),
        ("lbs", POUND),
        (" (M lb)", 1e6 * POUND),
        (" (short tons)", 2000 * POUND),
        (" (million tonnes)", 1e6),
    ],
)
def test_a_weight_in_a_header(unit, tonnes, mapped):
    for table, name, column in (("catch", "Landings", "catch_t"), ("tac", "TAC", "tac_t")):
        header = name.lower() + unit if unit == "KT" else name + unit
        options = {"columns": {column: header}} if mapped else {}
        assert rows(options, **{table: f"Year;{header}\n2011;7.5\n"}) == [
            (2011, pytest.approx(7.5 * tonnes))
        ]


@pytest.mark.parametrize(
    "content",
    [
        "Catch in thousand tonnes\nyear,catch\n2011,1.1\n",
        "Table 2. Catch (kt) and effort (million hooks)\nyear,catch\n2011,1.1\n",
        "# units: kg\nyear,catch\n2011,1100000\n",
        "year,catch\n2011,1.1\nNote: all figures in thousands of tonnes.\n",
        "year,catch\n,kt\n2011,1.1\n",
        "year,catch_t\n(season),('000)\n2011,1.1\n",
        "year,catch,unit\n2011,1.1,kt\n",
        "year,catch,reported as\n2011,1100000,kg\n",
        "year,catch,unit,multiplier\n2011,1.1,t,1000\n",
        "Year,2011,2012\nCatch (kt),1.1,NA\n",
        workbook(Data=[["Catch, '000 t"], ["Year", "Catch"], [2011, 1.1]]),
    ],
    ids=range(11),
)
def test_a_unit_in_a_title_a_note_a_row_or_a_column(content):
    assert rows(catch=content) == [(2011, 1100)]


@pytest.mark.parametrize(
    ("table", "content", "expected"),
    [
        ("catch", "Year,Pots ('000 t),Trawl (kg)\n2011,2.5,300\n", [(2011, "Pots", 2500), (2011, "Trawl", 0.3)]),
        ("catch", "year,catch,unit\n2011,8,t\n2012,9000,kg\n", [(2011, 8), (2012, 9)]),
        ("catch", "year,catch_t,Catch ('000 fish)\n2011,8,1.5\n", [(2011, 8, 1500)]),
        ("cpue", "Year,CPUE (kg/1000 hooks),CV %\n2011,80,12.5\n", [(2011, 80, 0.125)]),
        ("cpue", "Year,Index ('000)\n2011,80\n", [(2011, 80_000)]),
        ("releases", "year;Released (thousands)\n2011;1,234\n2012;2,5\n", [(2011, 1234), (2012, 2500)]),
        ("releases", "Tags released: 1000\nyear,released\n2011,1000\n", [(2011, 1000)]),
        ("half_siblings", "c1,c2,nK,nC (millions)\n2003,2005,4,1.5\n", [(2003, 2005, 1_500_000, 4)]),
        ("length_frequency", "Length (mm),n\n815,3\n", [(81.5, 3)]),
        ("length_frequency", "Fork length in m\nlength,n\n1.2,3\n", [(120, 3)]),
        ("age_length", "Length (in),Age (years),n\n20,4,3\n", [(50.8, 4, 3)]),
        ("sets", "year,Catch (t),Hooks (thousands)\n2011,1.75,6.5\n", [(2011, 1750, 6500)]),
        ("cpue", "Index in thousands\nyear,index\n2011,80\n", [(2011, 80_000)]),
        ("sets", "Catch in tonnes, hooks in thousands\nyear,catch,hooks\n2011,2,6\n", [(2011, 2000, 6000)]),
        ("catch", "Catch (1,000 t)\nYear,Pots,Trawl\n2011,2,6\n", [(2011, "Pots", 2000), (2011, "Trawl", 6000)]),
        ("sets", "Hooks in thousands\nyear,catch_kg,hooks\n2011,90,6\n", [(2011, 90, 6000)]),
    ],
    ids=range(16),
)  # fmt: skip
def test_units_in_every_table(table, content, expected):
    assert rows(**{table: content}) == expected


def test_a_conversion_shows_in_the_reading_and_is_no_warning():
    upload = Upload(name="json")
    found = check_rows(None, upload, {"catch": [{"year": 2011, "catch": 2.5, "unit": "kt"}]})
    [conversion] = found.summaries["catch"].reading.conversions
    assert conversion.model_dump() == {
        "column": "catch",
        "unit": "kt",
        "stored_as": "t",
        "factor": 1000,
    }
    assert (found.tables["catch"][0]["catch_t"], found.warnings) == (2500, [])


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Landed (sacks)", "not understood"),
        ("Landed (tons)", "not understood"),
        ("landed_cwt", "not understood"),
        ("Landed in sacks", "not understood"),
        ("Landed (kg/hook)", "cannot be converted"),
        ("Landed (mm)", "is a length"),
        ("Landed (numbers)", "is a count"),
        ("Landed (%)", "is a share"),
        ("landed_kg (t)", "given as"),
    ],
)
def test_a_bad_unit_is_refused_under_columns_too(header, words):
    fault = refusal({"columns": {"catch_t": header}}, catch=f"year,{header}\n2011,5\n")
    assert (fault.row, fault.column, words in fault.message) == (1, header, True)


@pytest.mark.parametrize(
    ("content", "options", "row"),
    [
        ("year,catch_t,unit\n2011,5,t\n2012,5,kg\n", {}, 3),
        ("year,catch,unit\n2011,5,kg\n2012,5,\n", {}, 3),
        ("year,catch_t\n,kg\n2011,5\n", {}, 2),
        ("Catch (kt)\nyear,catch_t\n2011,5\n", {}, 2),
        ("Catch (kt)\nyear,catch\n2011,5\n", {"catch_unit": "kg"}, 2),
        ("year,Catch (kg)\n2011,5\n", {"units": {"catch_t": "lb"}}, 1),
        ("year,Catch ('000 tons)\n2011,5\n", {"units": {"catch_t": "t"}}, 1),
        ("year,Pots (kt),Trawl\n2011,5,6\n", {}, 1),
    ],
    ids=range(8),
)
def test_a_unit_in_conflict_or_in_doubt_is_refused(content, options, row):
    fault = refusal(options, catch=content)
    assert (fault.row, "unit" in fault.message) == (row, True)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"cpue": "year,index,cv\n2011,1,18\n"}, "in %"),
        ({"length_frequency": "length,n\n520,1\n"}, "in mm"),
        ({"catch": "year,catch_t\n2011,4.2\n", "tac": "year,tac_t\n2011,4500\n"}, "both in tonnes"),
    ],
)
def test_figures_of_an_unlikely_size_give_a_warning(tables, words):
    [warning] = read(**tables).warnings
    assert words in warning


@pytest.mark.parametrize(
    "title",
    [
        "Vessels over 24 m",
        "Catch in tonnes per fleet",
        "Catch (t) and CPUE (kg/hook)",
        "Catch in 1000 sets",
    ],
)
def test_a_title_about_something_else_converts_nothing(title):
    assert rows(catch=f"{title}\nyear,catch\n2011,5\n") == [(2011, 5)]


def test_a_title_that_may_be_about_something_else_is_not_followed_unsaid():
    content = "\nyear,catch\n2011,5\n"
    for title in ("Mean weight in kg", "Catch limit (kt)", "Catch in numbers", "Catch in tons"):
        assert "names no unit" in refusal(catch=title + content).message
    assert "says 'kg'" in read(catch="Toothfish (kg)" + content).warnings[0]
    assert rows(releases="Year,Area 900,Area 1000\n2011,4,5\n")[0] == (2011, "Area 1000", 5)


def test_a_row_of_units_may_have_a_dash():
    content = "Year,Pots（t）,Trawl\n,-,kg\n2011,5,600\n"
    assert rows(catch=content) == [(2011, "Pots", 5), (2011, "Trawl", 0.6)]
