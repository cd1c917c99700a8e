"""What titles, notes and renamed headers say of the figures is followed, asked about or warned of."""

import io

import openpyxl
import pytest

from tacline.service.ingest.files.number_formats import ShownSmaller, as_held
from tests.support.uploads import read, refusal, rows

MATRIX = "Release year,2019,2020,2021\n2018,1,2,3\n2019,,2,4\n"
LENGTHS = "Length (cm),2020,2021\n40,8,7\n45,9,11\n"
FLEETS = "Year,Longline,Trawl\n2020,15,85\n2021,27,173\n"
UNLISTED = [
    "t x 10-3",
    "t × 10⁻³",
    "t x 10^-3",
    "10-3 t",
    "t x 103",
    "t/1000",
    "mil t",
    "tusen tonn",
]
UNLISTED += ["lakh tonnes", "кг", "тыс. т", "千トン", "万吨", "quilos"]


@pytest.mark.parametrize("header", ["LNDLB", "SPPLIVLB", "TOTKG", "Quilos", "Fangst i tusen tonn"])
def test_a_renamed_header_that_hides_a_unit_is_asked_about(header):
    content, options = f"Year,{header}\n2020,15000\n", {"columns": {"catch_t": header}}
    fault = refusal(options, catch=content)
    assert (fault.column, "option units" in fault.message) == (header, True)
    assert rows(options | {"units": {header: "kg"}}, catch=content) == [(2020, 15)]


@pytest.mark.parametrize(
    ("table", "column", "unit"),
    [("catch", "catch_t", "tonnes"), ("tac", "tac_t", "tonnes"), ("catch", "catch_kg", "kg")],
)
def test_a_renamed_header_with_no_unit_is_named(table, column, unit):
    [warning] = read({"columns": {column: "Vekt"}}, **{table: "Year,Vekt\n2020,15\n"}).warnings
    assert f"'Vekt' names no unit, and is taken as {unit}" in warning


def test_a_code_that_agrees_with_our_name_is_read():
    assert rows({"columns": {"catch_kg": "TOTKG"}}, catch="Year,TOTKG\n2020,1500\n") == [
        (2020, 1.5)
    ]


@pytest.mark.parametrize(
    ("table", "content"),
    [
        ("tac", "All figures in thousands\nYear,TAC (t)\n2020,15\n"),
        ("catch", "Catch ('000)\nYear,Longline (t),Trawl (t)\n2020,10,5\n"),
        ("catch", "Catch in thousands\nYear,Tonnes\n2020,15\n"),
        ("catch", "Year,Catch (t)\n2020,15\nValues x 1000\n"),
        ("catch", "Catch in tonnes\nYear,Catch\n2020,15\nAll figures in thousands\n"),
    ],
)
def test_a_multiplier_beside_tonnes_is_asked_about(table, content):
    assert "option units" in refusal(**{table: content}).message
    found = rows({"units": {f"{table}_t": "thousands"}}, **{table: content})
    assert sum(row[-1] for row in found) == 15_000


@pytest.mark.parametrize("unit", UNLISTED)
def test_a_unit_that_is_unlisted_or_ambiguous_is_refused_wherever_it_stands(unit):
    for content, options in (
        (f"Catch in {unit}\n\nYear,Catch\n2020,15\n", {}),
        (f"Landings ({unit})\nYear,Catch (t)\n2020,15\n", {}),
        (f"Year,Catch\n2020,15\nUnits: {unit}\n", {}),
        (f"Year,Landed_{unit}\n2020,15\n", {"columns": {"catch_t": f"Landed_{unit}"}}),
    ):
        assert "in doubt" in refusal(options, catch=content).message
        told = options | {"units": {"catch_t": "thousands"}}
        assert rows(told, catch=content) == [(2020, 15_000)]


def test_a_note_that_declares_an_unknown_unit_is_refused():
    assert "'maunds'" in refusal(catch="Year,Catch\n2020,15\nUnit: maunds\n").message


@pytest.mark.parametrize(("unit", "tonnes", "warnings"), [("t", 15, 1), ("kt", 15_000, 0)])
def test_units_that_contradict_a_title_give_a_warning_that_names_both(unit, tonnes, warnings):
    content = "Catch in thousand tonnes\nYear,Catch\n2020,15\n"
    found = read({"units": {"Catch": unit}}, catch=content)
    assert found.tables["catch"][0]["catch_t"] == tonnes
    said = "catch: 'Catch' is read in t, as the option units says, though a title or note says 'thousand tonnes'."
    assert found.warnings == [said] * warnings


@pytest.mark.parametrize(
    ("header", "cell", "tonnes"),
    [
        ("SCALAR_FACTOR", "thousands", 15_000),
        ("SCALAR_FACTOR", "units", 15),
        ("UNIT_MULT", "3", 15_000),
        ("UNIT_MULT", "0", 15),
        ("Scale", "1000", 15_000),
        ("Given in", "millions", 15e6),
        ("Scale", "industrial", 15),
        ("Scaling factor", "1.2", 15),
    ],
)
def test_a_column_of_multipliers(header, cell, tonnes):
    content = f"Year,VALUE,UOM,{header}\n2020,15,Tonnes,{cell}\n"
    assert rows({"columns": {"catch_t": "VALUE"}}, catch=content) == [(2020, tonnes)]


@pytest.mark.parametrize(
    ("table", "content", "words"),
    [
        ("recaptures", "Recapture rate (%),,,\n" + MATRIX, "rates"),
        ("recaptures", "Recaptures per 1000 released\n" + MATRIX, "rates"),
        ("recaptures", "Table 4. Cumulative recaptures\n" + MATRIX, "running totals"),
        ("length_frequency", "Percent of fish at length\n" + LENGTHS, "shares"),
        ("catch", "Cumulative catch (t)\n" + FLEETS, "running totals"),
        ("cpue", "Year,CPUE (log scale)\n2020,1.5\n", "logarithms"),
        ("cpue", "Log-transformed CPUE\nYear,CPUE\n2020,1.5\n", "logarithms"),
    ],
    ids=range(7),
)
def test_figures_that_are_not_plain_amounts_are_refused(table, content, words):
    assert words in refusal(**{table: content}).message


@pytest.mark.parametrize(
    ("table", "content", "options"),
    [
        ("recaptures", "Recapture rate (%)\n" + MATRIX, {"units": {"recaptured": "1"}}),
        ("recaptures", "Recaptures and recapture rates\n" + MATRIX, {}),
        ("recaptures", MATRIX + "Figures are cumulative\n", {}),
        ("catch", "Cumulative catch (t)\nYear,Catch\n2020,27\n2021,15\n", {}),
        ("catch", "Catch rates\nYear,Catch (t),CPUE\n2020,27,1.5\n", {}),
    ],
    ids=range(5),
)
def test_what_only_may_be_true_of_the_figures_is_a_warning(table, content, options):
    assert any("read as plain figures" in w for w in read(options, **{table: content}).warnings)


@pytest.mark.parametrize(
    ("table", "title", "content"),
    [
        ("catch", "Table 10-3. Catch (t)", FLEETS),
        ("catch", "Catch (t) from log books", FLEETS),
        ("catch", "Catch (t) and CPUE (kg/1000 hooks)", FLEETS),
        ("catch", "Catch (t) of Cumberland Bay in Tamil Nadu", FLEETS),
        ("catch", "Catch in thousands of kg", "Year,Catch (t)\n2020,15\n"),
        ("cpue", "CPUE (kg/1000 hooks) with CV on log scale", "Year,CPUE\n2020,1.5\n"),
        ("cpue", "Log-normal index (% of 2020)", "Year,Index\n2020,100\n"),
        ("recaptures", "Recaptures (reporting rate 95%)", MATRIX),
        ("length_frequency", "Length frequency", LENGTHS),
        ("length_frequency", "Table 3. Length frequency of snapper", LENGTHS),
    ],
)
def test_an_ordinary_title_changes_nothing(table, title, content):
    found = read(**{table: f"{title}\n{content}"})
    assert (found.tables, found.warnings) == (read(**{table: content}).tables, [])


def formatted(header, code):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Year", header])
    book.active.append([2020, 15000.5])
    book.active["B2"].number_format = code
    book.save(buffer)
    return buffer.getvalue()


def test_a_cell_that_is_shown_in_thousands():
    fault = refusal(catch=formatted("Catch ('000 t)", "#,##0,"))
    assert (fault.row, fault.column, "format" in fault.message) == (2, "Catch ('000 t)", True)
    found = read(catch=formatted("Catch (t)", '0.0,"k"'))
    assert (found.tables["catch"][0]["catch_t"], "format" in found.warnings[0]) == (15000.5, True)
    assert rows(catch=formatted("Catch ('000 t)", "#,##0.00")) == [(2020, 15_000_500)]


@pytest.mark.parametrize(
    ("shown", "smaller"), [("15", True), ("15.0", True), ("15,000", False), ("1.5E+04", False)]
)
def test_an_opendocument_cell_that_is_shown_in_thousands(shown, smaller):
    assert isinstance(as_held(15000.0, shown), ShownSmaller) == smaller
