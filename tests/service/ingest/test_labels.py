"""Rows and columns that are not what their place in the table makes them seem."""

import pytest

from tests.support.uploads import read, refusal, rows

LONG = "year,fleet,catch_t\n2020,Longline,15\n2020,Trawl,3\n2020,{},100\n"
WIDE = "Year,Longline (t),Trawl (t),{}\n2020,123,456,77\n2021,234,517,91\n"
EU = {"Spain": 1234, "France": 4567, "EU": 5801, "Norway": 7893, "UK": 951}


def total(options=None, **file):
    return sum(row[-1] for row in rows(options, **file))


@pytest.mark.parametrize(
    "label",
    ["TAC", "TAC 2020", "Quota", "Catch limit", "Effort (days)", "Vessels", "Average", "Median", "of which frozen", "Trawl (days)", "Trawl (%)"],
)  # fmt: skip
@pytest.mark.parametrize("column", ["fleet", "region"])
def test_a_row_that_is_not_catch_is_refused_until_keep_settles_it(label, column):
    content = LONG.format(label).replace("fleet", column)
    fault = refusal(catch=content)
    assert (fault.row, fault.column, "option keep" in fault.message) == (4, column, True)
    assert total({"keep": {column: ["Longline", "Trawl"]}}, catch=content) == 18


def test_keep_confirms_a_fleet_with_an_unlikely_name():
    options = {"keep": {"fleet": ["Longline", "Trawl", "Quota"]}}
    assert total(options, catch=LONG.format("Quota")) == 118


@pytest.mark.parametrize(
    ("label", "warned"),
    [
        *((label, True) for label in ("Research vessels", "Norway quota", "CV", "Discards")),
        *((label, False) for label in ("Small boats", "SE", "SD 25", "Trawl (N)", "Spain")),
    ],
)
def test_a_row_that_may_be_a_fleet_is_read(label, warned):
    assert total(catch=LONG.format(label)) == 118
    assert [label in w for w in read(catch=LONG.format(label)).warnings] == [True] * warned


def test_parts_that_make_up_their_total_are_read():
    content = "year,fleet,catch_t\n2020,Total,18\n2020,of which pots,15\n2020,of which trawl,3\n"
    assert total(catch=content) == 18


@pytest.mark.parametrize("header", ["Trawl CV", "Trawl SE", "Trawl F", "Trawlers", "Longliners"])
def test_a_column_about_a_fleet_is_not_one(header):
    assert refusal(catch=WIDE.format(header)).column == header
    assert total({"fleet_columns": ["Longline", "Trawl"]}, catch=WIDE.format(header)) == 1330


def test_a_fleet_with_no_unit_beside_others_is_named():
    [warning] = read(catch=WIDE.format("Other")).warnings
    assert "'Other' names no unit" in warning
    assert total(catch=WIDE.format("Other")) == 1498


def test_it_is_said_whether_discards_count():
    [warning] = read(catch=WIDE.format("Discards (t)")).warnings
    assert "'Discards (t)' is counted as catch" in warning
    content = "Year,Landings (t),Discards (t)\n2020,15,3\n"
    assert "The catch is 'Landings (t)' alone" in read(catch=content).warnings[0]
    assert total({"fleet_columns": ["Landings (t)", "Discards (t)"]}, catch=content) == 18
    [warning] = read(catch="Year,Landings (t),Discards (t),Catch (t)\n2020,15,3,18\n").warnings
    assert "Columns not used" in warning


def test_row_numbers_are_not_the_index():
    assert rows(cpue="Index,Year,CPUE\n1,2020,1.5\n2,2021,2.7\n") == [(2020, 1.5), (2021, 2.7)]
    assert rows(cpue="Year,Index,CPUE\n2020,120,1.5\n2021,95,2.7\n") == [(2020, 120), (2021, 95)]
    assert rows(cpue="Year,Index\n2020,1\n2021,2\n") == [(2020, 1), (2021, 2)]


@pytest.mark.parametrize(
    ("table", "content", "column"),
    [
        ("cpue", "index,year,value\n0,2020,15\n1,2021,27\n", "index"),
        ("cpue", "index,year,cpue\n4,2020,15\n9,2021,27\n", "index"),
        ("releases", "N,Year,Marked\n1,2020,15\n2,2021,27\n", "released"),
    ],
)
def test_what_may_be_row_numbers_is_asked_about(table, content, column):
    assert "may only number the rows" in refusal(**{table: content}).message
    options = {"columns": {column: content.split("\n")[0].split(",")[-1]}}
    assert total(options, **{table: content}) == 42


@pytest.mark.parametrize("column", ["fleet", "region"])
def test_a_subtotal_of_one_year_is_asked_about(column):
    def table(divisor):
        lines = (f"2020,{name},{tonnes // divisor}\n" for name, tonnes in EU.items())
        return f"year,{column},catch_t\n{''.join(lines)}"

    assert "'EU' may be the sum of 'France', 'Spain'" in refusal(catch=table(1)).message
    assert total({"totals": ["EU"]}, catch=table(1)) == 14645
    assert total({"not_totals": ["EU"]}, catch=table(1)) == 20446
    assert "'EU' is kept" in read(catch=table(100).replace("58", "57")).warnings[0]


@pytest.mark.parametrize("header", ["No. of fish", "Number of fish tagged", "Fish count", "Qty"])
def test_a_count_beside_dates_is_read(header):
    content = f"Release date,Area,{header}\n2020-03-01,N,25\n2020-04-01,N,30\n"
    season = {"season": {"start": "01-01", "named_for": "first"}}
    assert rows(season, releases=content) == [(2020, "N", 55)]
    assert rows(season, releases=content.replace(header, "Fish no")) == [(2020, "N", 2)]


def test_an_empty_last_year_of_a_matrix_is_named():
    content = "Release year,2020,2021,2022\n2019,3,2,\n2020,,4,\n"
    assert "ends in 2021" in read(recaptures=content).warnings[-1]
    found = read({"last_year": 2022}, recaptures=content)
    assert found.summaries["recaptures"].last_year == 2022
    assert not any("ends in" in warning for warning in found.warnings)


def test_a_refused_cell_says_what_to_do():
    assert "midpoint" in refusal(length_frequency="length_cm,n\n60-64,5\n").message
    content = "Year,Catch (t)\n2020,15\n2021,27\nMean,21\n"
    assert "option totals" in refusal(catch=content).message
    assert total({"totals": ["Mean"]}, catch=content) == 42
