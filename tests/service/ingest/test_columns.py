"""What a column is taken to be, and that following a refusal's advice gives the right table."""

import pytest

from tests.support.uploads import read, refusal, rows, workbook

FLEETS = [(2011, "Pots", 12), (2011, "Trawl", 31)]
SURVEYS = "year,{},index\n2011,Trawl,1.2\n2012,Trawl,0.9\n2013,Acoustic,3900\n"
TRAWL_SURVEY = [(2011, 1.2), (2012, 0.9)]


@pytest.mark.parametrize(
    "other", ["Vessels", "Hooks ('000)", "Catch limit (t)", "Trawl quota (t)", "Cuota (t)"]
)
def test_effort_and_limits_are_not_fleets(other):
    content = f"Year,Pots (t),Trawl (t),{other}\n2011,12,31,60\n"
    assert rows(catch=content) == FLEETS
    assert read(catch=content).warnings == [f"catch: Columns not used: {other}."]


def test_columns_that_are_only_weights_are_taken_as_fleets_with_a_warning():
    found = read(catch="Year,Chile (t),Peru (t)\n2011,12,31\n")
    assert [row["fleet"] for row in found.tables["catch"]] == ["Chile", "Peru"]
    assert "taken as fleets" in found.warnings[0]


@pytest.mark.parametrize(
    ("table", "content", "options", "expected"),
    [
        ("catch", "Year,Pots (t),Trawl (t),Obergrenze (t)\n2011,12,31,60\n", {"fleet_columns": ["Pots", "Trawl"]}, FLEETS),
        ("catch", "Year,Chile,Peru\n2011,12,31\n", {"fleet_columns": ["Chile", "Peru"]}, [(2011, "Chile", 12), (2011, "Peru", 31)]),
        ("catch", "Year,Chile (t),Peru (t),Tak (t)\n2011,12,31,50\n2012,22,31,60\n", {"fleet_columns": ["Chile"]}, [(2011, "Chile", 12), (2012, "Chile", 22)]),
        ("releases", "Year,North,South,Observers\n2011,12,31,4\n", {"region_columns": ["North", "South"]}, [(2011, "North", 12), (2011, "South", 31)]),
        ("catch", "Year,Pots,Trawl,Total\n2011,12,31,60\n", {"totals": ["Total"]}, FLEETS),
        ("catch", "year,fleet,catch_t\n2011,Combined,12\n2011,Trawl,31\n", {"not_totals": ["Combined"]}, [(2011, "Combined", 12), (2011, "Trawl", 31)]),
        ("catch", "Fleet,2011,2012\nPots,12,NA\nTrawl,31,NA\nTAC,60,60\n", {"keep": {"Fleet": ["Pots", "Trawl"]}}, FLEETS),
        ("catch", "year,Ausbeute (kt)\n2011,1.5\n", {"columns": {"catch_t": "Ausbeute (kt)"}}, [(2011, 1500)]),
        ("catch", "year,Catch (boxes)\n2011,200\n", {"units": {"Catch (boxes)": "25 kg"}}, [(2011, 5)]),
        ("catch", "year,catch,unit\n2011,2,tons\n", {"units": {"catch": "t"}}, [(2011, 2)]),
        ("catch", "The lb logbook\nyear,catch\n2011,1000\n", {"units": {"catch": "lb"}}, [(2011, 0.45359237)]),
        ("catch", "year,kind,catch_t\n2011,kept,5\n2011,dumped,2\n", {"keep": {"kind": "kept"}}, [(2011, 5)]),
        ("catch", "year,kind,catch_t\n2011,kept,5\n2011,dumped,2\n", {"sum_rows": True}, [(2011, 7)]),
        ("tac", "Year,Catch (kt),TAC\n2011,4,5\n", {"units": {"TAC": "kt"}}, [(2011, 5000)]),
        ("sets", "year,Catch,hooks\n2011,1.5,900\n", {"units": {"Catch": "t"}}, [(2011, 1500, 900)]),
        ("cpue", "year,index,CV (%)\n2011,1,0.21\n", {"units": {"cv": "fraction"}}, [(2011, 1, 0.21)]),
        ("cpue", SURVEYS.format("survey"), {"keep": {"survey": "Trawl"}}, TRAWL_SURVEY),
        ("cpue", SURVEYS.format("Tokt"), {"keep": {"Tokt": "trawl"}}, TRAWL_SURVEY),
        ("cpue", "year,id,index\n2011,1,1.2\n2012,1,0.9\n2013,2,39\n2014,2,41\n", {"keep": {"id": 1}}, TRAWL_SURVEY),
        ("cpue", "year,analyst,index\n2011,Ana,1.2\n2012,Bo,0.9\n", {"ignore_columns": ["analyst"]}, TRAWL_SURVEY),
        ("tac", "year,area,tac\n2011,North,5\n2012,South,9\n", {"keep": {"area": "North"}}, [(2011, 5)]),
    ],
    ids=range(21),
)  # fmt: skip
def test_the_option_that_a_refusal_names_gives_the_right_table(table, content, options, expected):
    [option] = options
    assert option in refusal(**{table: content}).message
    assert rows(options, **{table: content}) == expected


@pytest.mark.parametrize(
    ("table", "content", "options", "words"),
    [
        ("catch", "year,Catch (numbers)\n2011,5\n", {"columns": {"catch_t": "Catch (numbers)"}}, "is a count"),
        ("catch", "year,stock,catch_t\n2011,a,5\n2011,b,6\n", {"sum_rows": True}, "groups"),
        ("catch", "year,kind,catch_t\n2011,Catch,5\n2011,TAC,6\n", {"sum_rows": True}, "groups"),
        ("cpue", "year,survey,index\n2011,Trawl,1\n2012,,2\n2013,Acoustic,39\n", {"keep": {"survey": "Trawl"}}, "cell is empty"),
        ("cpue", SURVEYS.format("survey"), {"keep": {"survey": ["Trawl", "Acustic"]}}, "no row has"),
        ("age_length", "length,Age (months),n\n50,14,1\n", {"units": {"age": "years"}}, "cannot be converted"),
        ("recaptures", "Release year,2012,2013\n2011,NA,4\n", {"missing_values": []}, "not a number"),
    ],
    ids=range(7),
)  # fmt: skip
def test_an_option_that_would_misread_gives_another_refusal(table, content, options, words):
    assert words in refusal(options, **{table: content}).message


@pytest.mark.parametrize("option", ["fleet_columns", "region_columns", "totals", "not_totals", "ignore_columns", "units", "keep"])  # fmt: skip
def test_an_option_that_names_nothing_is_refused(option):
    value = {"Typo": "kg"} if option in ("units", "keep") else ["Typo"]
    assert refusal({option: value}, catch="year,catch_t\n2011,5\n").field == f"options.{option}"


@pytest.mark.parametrize(
    "options", [{}, {"columns": {"capture_age": "CaptureCov"}, "sum_rows": True}]
)
def test_kin_rows_by_length_are_left_out_and_counted(options):
    content = "Cohort,CaptureYear,CaptureCov,CaptureSwitch,NPOPS,Comps\n2008,2013,15,0,3,900\n2008,2013,15,1,1,700\n"
    assert rows(options, parent_offspring=content) == [(2008, 2013, 15, 900, 3)]
    reading = read(options, parent_offspring=content).summaries["parent_offspring"].reading
    assert reading.rows_left_out == {"by length, not age": 1}


def test_a_wide_layout_counts_what_it_leaves_out():
    found = read(catch="Year,Pots (t),Trawl (t)\n2011,12,NA\n2012,,31\n")
    assert (len(found.tables["catch"]), found.summaries["catch"].reading.rows_left_out) == (
        2,
        {"no value": 2},
    )
    found = read(recaptures="Release year,2012,2013\n2011,,4\n2012,NA,5\n")
    assert found.summaries["recaptures"].reading.rows_left_out == {
        "empty cell": 1,
        "no recapture possible": 1,
    }
    assert found.warnings == ["recaptures: Empty cells are taken as zero."]


@pytest.mark.parametrize(("cell", "words"), [("NA", "missing"), (-1, "-1"), ("#REF!", "#REF!"), ("#N/A", "missing"), ("=2+2", "UNCALCULATED")])  # fmt: skip
def test_a_matrix_refuses_what_the_rows_layout_does(cell, words):
    fault = refusal(recaptures=workbook(Tags=[["Release year", 2012, 2013], [2011, 6, cell]]))
    assert (fault.row, fault.column, words in fault.message) == (2, "2013", True)


def test_a_column_that_may_be_catch_is_never_passed_over():
    for header in ("Small boats (t)", "Small boats"):
        assert "fleet_columns" in refusal(catch=f"Year,Pots (t),{header}\n2011,12,31\n").message
    assert "is a count" in refusal(catch="year,trawl_n,trawl_s\n2011,12,31\n").message
    [warning] = read(catch="Year,Pots (t),,Trawl (t)\n2011,12,7,31\n").warnings
    assert warning.endswith("no header: 3.")


def test_a_column_of_units_cannot_be_the_only_region():
    content = "year,unit,released\n2011,thousands,5\n"
    assert "no rows" in refusal({"region_columns": ["unit"]}, releases=content).message
