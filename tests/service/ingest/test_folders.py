"""Files and sheets under their owners' names, and refusals that can be acted on."""

import json
import re

import pytest

from tacline.service.client.refusals import in_brief
from tacline.service.errors import InvalidError
from tacline.service.ingest.layout.sources import from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.tables.assembly import check_dataset
from tests.support.uploads import kept_files, read, refusal, zipped

CATCH, INDEX = "year,catch_t\n2020,5\n", "year,index\n2020,1.5\n"
AT_AGE = "Year,1,2\n2020,3,8\n"


def folder(options=None, named=None, **files):
    return read(options, **(named or {}), **{f"folder/{n}.csv": c for n, c in files.items()})


def grave(found):
    return [each.code for each in found.warnings if each.is_grave]


def test_a_zip_from_windows_of_files_as_they_are_kept():
    files = {f"hake\\{name}": content for name, content in kept_files().items()}
    found = read(tables=zipped(files | {"__MACOSX\\hake\\catch.csv": "", "hake\\": ""}))
    values = {t: [(*row.values(),) for row in rows] for t, rows in found.tables.items()}
    assert values == {
        "catch": [(2019, "all", "Trawl", 90), (2020, "all", "Pots", 7), (2020, "all", "Trawl", 80)],
        "tac": [(2020, 100)],
        "length_frequency": [
            (2020, "all", "all", 30, "Pots", 4),
            (2020, "all", "all", 30, "Trawl", 9),
        ],
        "indices": [
            (2019, "Spring survey", 830, 0.2),
            (2019, "pot_cpue", 1.5),
            (2020, "Spring survey", 790, 0.25),
            (2020, "pot_cpue", 1.25),
        ],
    }
    assert {each.level for each in found.warnings} == {"note"}
    assert "not_weighed" not in {each.code for each in found.warnings}


@pytest.mark.parametrize(
    "name", ["weight_at_age", "F at age", "length at age", "ages_old", "maturity by age"]
)
def test_a_table_of_something_else_is_not_taken_for_its_shape(name):
    found = folder(landings=CATCH, **{name: AT_AGE})
    assert ([*found.tables], grave(found)) == (["catch"], [])
    assert "age_frequency" in folder(landings=CATCH, catch_at_age=AT_AGE).tables


@pytest.mark.parametrize("files", [{"landings": "year,catch_t\n2020,9\n"}, {"cpue_run3": INDEX}])
def test_a_guess_never_displaces_or_doubles_what_is_named(files):
    named = {"catch": CATCH, "cpue": INDEX}
    found = folder(None, named, **files)
    assert (found.sha256, grave(found)) == (read(**named).sha256, ["data_not_used"])
    assert not folder({"ignore_files": [f"{name}.csv" for name in files]}, named, **files).warnings


def test_what_is_in_doubt_among_files():
    both = {"folder/trawl_catch.csv": CATCH, "folder/pot_catch.csv": CATCH}
    assert "Join them with a column for the fleet" in refusal(**both).message
    assert refusal({"ignore_files": ["a.csv"]}, catch=CATCH).field == "options.ignore_files"
    assert grave(folder(survey_ages=AT_AGE)) == ["table_recognised"]
    surveys = {"indices/a.csv": INDEX, "indices/b.csv": "year,index\n2020,x\n"}
    assert refusal(**surveys).message.startswith("In 'b':")
    assert (
        "series 'a'"
        in refusal(**surveys | {"indices/b.csv": "year,series,index\n2020,a,1"}).message
    )


def test_a_series_that_a_new_version_loses_is_serious():
    base = folder(survey=INDEX, trawl_cpue=INDEX).tables
    sources = from_files({"indices/survey.csv": INDEX.encode()}, ReadOptions())
    assert grave(check_dataset(sources, ReadOptions(), base)) == ["data_not_used"]


def test_a_refusal_is_short_and_each_fault_keeps_its_place():
    catch = "year,catch_t\n" + "".join(f"{1850 + at},x{at}\n" for at in range(150))
    with pytest.raises(InvalidError) as raised:
        read(catch=catch, tac="a,b\n1,2\n")
    first, second = in_brief(raised.value.faults).splitlines()
    assert "at least 98 rows (2, 3, 4, 5, …)" in first
    assert second.startswith("tac, row 1, year")
    assert [fault.row for fault in raised.value.faults[:98]] == [*range(2, 100)]


@pytest.mark.parametrize(
    ("sent", "table", "content"),
    [
        ("cpue", "indices", "year,stock,index\n2019,a,1\n2019,b,2\n2020,a,3\n2020,b,4"),
        ("catch", "catch", "year,nation,catch_t\n2019,a,1\n2019,b,2\n2020,a,3\n2020,b,4"),
    ],
)
def test_the_first_advice_keeps_every_row(sent, table, content):
    advice = re.search(r"option columns to (\{.*?\})", refusal(**{sent: content}).message)
    assert len(read({"columns": json.loads(advice[1])}, **{table: content}).tables[table]) == 4
