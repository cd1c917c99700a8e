"""Files as people save them: the same hash as the clean file, or a message that settles it."""

import csv
import io
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tacline.service.errors import InvalidError, ServiceError
from tacline.service.ingest.schema.rows import TABLES
from tests.support.uploads import read, workbook

CATCH = "year,region,catch_t\n1995,Côte,1234.5\n1996,Côte,20\n1996,483,0.25\n"
RECAPTURES = "release_year,recapture_year,recaptured\n1995,1996,7\n1995,1997,3\n1996,1997,1200\n"
CCAMLR = {"season": {"start": "12-01", "named_for": "last"}}


@pytest.mark.parametrize(
    "content",
    [
        *(CATCH.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CATCH.replace("\n", "\r"),
        CATCH.replace("ô", "o\u0302").replace(",", " ,\t"),
        "sep=;\r\nYear;Area;Catch (t)\r\n1995;Côte;1.234,5\r\n1996;Côte;20,0\r\n1996;483;0,25\r\n",
        "SEASON\tRegion\tTonnes\n1995/96\tCôte\t1\u202f234.5\n96/97\tCôte\t20\n1996-1997\t483\t.25\n",
        '"","year","region","catch_t","catch_n"\n"1",1995,"Côte","1,234.5",NA\n"2",1996,"Côte",2e1,NULL\n"3",1996,"483",0.25,\n',
        '"year" "region" "catch_t"\n"1" 1995 "Côte" 1234.5\n"2" 1996 "Côte" 20\n"3" 1996 "483" 0.25\n',
        "Table 3: catch by year\n\n"
        + CATCH.replace("\n1996,C", "\n,,\n1996,C")
        + "Total,,1254.75\nSource: logbooks\n",
        CATCH + "1996,Total,20.25\n1997,483,NA\n",
        CATCH + ",,1254.75\n",
        CATCH.replace("483", "483.0"),
        "year,region,catch_kg\n1995,Côte,1234500\n1996,Côte,20000\n1996,483,250\n",
        workbook(
            Data=[
                ["Catch"],
                [],
                ["Year", "Area", "catch_t"],
                [1995, "Côte", 1234.5],
                [1996, "Côte", 20],
                ["1996", 483, 0.25],
            ]
        ),
    ],
    ids=range(17),
)
def test_the_same_catch_in_another_form_has_the_same_hash(content):
    assert read(catch=content).sha256 == read(catch=CATCH).sha256


@pytest.mark.parametrize(
    "content",
    [
        "release_year,1995,1996,1997,Total\n1995,,7,3,10\n1996,,,1200,1200\nTotal,0,7,1203,1210\n",
        ",X1996,X1997\n1995,7,3\n1996,NA,1200\n",
        "Season;Released;1996/97;1997/98\n1995/96;100;7;3\n1996/97;2.000;-;1.200\n",
        "Recapture year,1995,1996\n1996,7\n1997,3,1200\n",
        'Rel.Year,RecYear,n\n1995,1996,7\n1995,1997,3\n1996,1997,"1,200"\n1996,1996,NA\n',
    ],
    ids=range(5),
)
def test_the_same_recaptures_in_another_layout_have_the_same_hash(content):
    assert read(recaptures=content).sha256 == read(recaptures=RECAPTURES).sha256


@pytest.mark.parametrize(
    ("table", "content", "option", "value", "expected"),
    [
        ("tac", "year;tac\n2001;1.234\n", "decimal", ",", {"tac_t": 1234}),
        ("tac", 'year,tac\n2001,"1,234"\n', "decimal", ",", {"tac_t": 1.234}),
        ("tac", "year,limit\n2001,5\n", "columns", {"tac_t": "Limit"}, {"tac_t": 5}),
        ("tac", "season,yr,tac\n2001,2002,5\n", "columns", {"year": "yr"}, {"year": 2002}),
        ("tac", "year,tac\n2001,5\n2001,6\n", None, None, None),
        ("catch", "year,catch_t\n2001,5\n2001,6\n", "sum_rows", True, {"catch_t": 11}),
        (
            "catch",
            "From the kg logbook\nyear,catch\n2001,500\n",
            "catch_unit",
            "kg",
            {"catch_t": 0.5},
        ),
        ("catch", "year,region,catch_t\n2001,NA,5\n", "missing_values", [], {"region": "NA"}),
        (
            "catch",
            "year,region,catch_t\n1,Юг,5\n".encode("cp1251"),
            "encoding",
            "cp1251",
            {"region": "Юг"},
        ),
        (
            "catch",
            "year,region,catch_t\n1,Côte,5\n".encode("mac_roman"),
            "encoding",
            "mac_roman",
            {"region": "Côte"},
        ),
        ("catch", "year,species,catch_t\n1,TOP,5\n1,TOA,6\n", "taxon", "toa", {"catch_t": 6}),
        ("releases", "date,area\n2001-12-05,N\n", "season", CCAMLR["season"], {"year": 2002}),
        (
            "tac",
            workbook(A=[["year", "tac"], [1, 2]], B=[["year", "tac"], [1, 3]]),
            "sheet",
            "B",
            {"tac_t": 3},
        ),
    ],
    ids=range(13),
)
def test_what_is_ambiguous_names_the_option_that_settles_it(
    table, content, option, value, expected
):
    with pytest.raises(InvalidError, match=f"option {option}" if option else "Drop one.$"):
        read(**{table: content})
    if option:
        [row] = read({option: value}, **{table: content}).tables[table]
        assert row.items() >= expected.items()


def test_the_order_of_day_and_month_comes_from_the_table_or_the_option():
    fish = "release_date,area\n01/12/2001,N\n"
    with pytest.raises(InvalidError, match="option date_order"):
        read(CCAMLR, releases=fish)
    assert read(CCAMLR | {"date_order": "mdy"}, releases=fish).tables["releases"][0]["year"] == 2001
    others = "25/12/2001 10:30,N\n3-Dec-01,N\n2002-01-05T08:00:00Z,N\n20020301,N\n"
    assert read(CCAMLR, releases=fish + others).tables["releases"] == [
        {"year": 2002, "region": "N", "released": 5}
    ]


@pytest.mark.parametrize(
    ("content", "row", "words"),
    [
        ("year,catch_t\n2001,12,5\n2002,13,4\n", 2, "3 cells"),
        ("year,catch_t\n2001,5\nSouthern area\n2002,6\n", 3, "not a row"),
        ("year;catch_t\n2001;1,5\n2002;2,5\n2003;2.5\n", 4, "decimal mark"),
        ('year,catch_t,note\n2001,5,"open\n2002,6,x\n', 2, "quote"),
        ("year,catch_t\n2001,5\n,9\n", 3, "missing"),
        ("year,catch_t\n1995/97,5\n", 2, "not a number"),
        ("year,catch_t\n2001,#REF!\n", 2, "not a number"),
        ("year,catch_t\n2001,4\n#DIV/0!,5\n", 3, "not a number"),
        ("year,region,catch_t\n2001,#REF!,5\n", 2, "not a name"),
        ("year,region,catch_t\n2001,4.10E+08,5\n", 2, "not a name"),
        ("year,region,catch_t\n2001,North,5\n2002,Ｎorth.,5\n", 3, "spelled"),
        ("year,catch\nseason,(sacks)\n2001,5\n", 2, "units"),
        ("year,region,ctch\n2001,N,5\n", 1, "missing"),
        (
            workbook(catch=[["year", "catch_t"], [datetime(2001, 2, 1), 5]]),
            2,
            "spreadsheet convert",
        ),
    ],
    ids=range(14),
)
def test_what_would_be_misread_is_refused_at_its_row(content, row, words):
    with pytest.raises(InvalidError, match=words) as raised:
        read(catch=content)
    assert raised.value.faults[0].row == row


def test_catch_with_a_column_per_fleet():
    options = {"fleet_regions": {"AT trawl": "South", "NV trawl": "North"}}
    wide = read(
        options,
        catch="Season,AT trawl (t),NV trawl (kg),Total catch,TAC\n1996/97,486.3,500300,986.6,1750\n1997/98,188.2,,188.2,1700\n",
    )
    long = "year,region,fleet,catch_t\n1996,South,AT trawl,486.3\n1996,North,NV trawl,500.3\n1997,South,AT trawl,188.2\n"
    assert wide.sha256 == read(catch=long).sha256
    assert "named for its first year" in " ".join(wide.warnings)


def test_ccamlr_extracts():
    recaptures = [
        ["taxon_code", "date_release", "date_recapture", "season_ccamlr_release", "season_ccamlr_recapture",
         "asd_code_release", "asd_code_recapture", "quarantined_yn", "taglink_mismatch_yn"],
        ["TOP", date(2009, 12, 5), date(2011, 1, 5), 2010, 2011, 483, "5843a", "N", "N"],
        ["TOP", date(2010, 2, 5), date(2011, 2, 5), 2010, 2011, 483, "5843a", None, "N"],
        ["TOP", date(2010, 11, 5), date(2010, 12, 5), 2010, 2011, 483, 483, "N", "N"],
        ["TOP", date(2010, 2, 5), date(2011, 2, 5), 2010, 2011, 483, 483, "Y", "N"],
        ["TOP", None, date(2011, 2, 5), None, 2011, None, 483, "N", "Y"],
        ["TOA", date(2010, 2, 5), date(2011, 2, 5), 2010, 2011, 483, 483, "N", "N"],
    ]  # fmt: skip
    releases = [["season_ccamlr", "asd_code", "taxon_code"], *[[2010, 483, "TOP"]] * 9]
    catch = [
        ["season_ccamlr", "asd_code", "greenweight_caught_kg"],
        [2011, "5843a", 100.1],
        [2011, "5843a", 200.2],
    ]
    found = read(
        {
            "taxon": "TOP",
            "min_days_at_liberty": 180,
            "tables": {"catch": {"regions": {"5843a": "5843a"}}},
        },
        workbook=workbook(
            Recaptures=recaptures, Releases=releases, Catches=catch, Notes=[["hello"]]
        ),
    )
    assert [tuple(row.values()) for rows in found.tables.values() for row in rows] == [
        (2010, "483", 9),
        (2010, "483", 2010, "483", 1),
        (2010, "483", 2011, "5843a", 2),
        (2011, "5843a", "all", 0.3003),
    ]
    reading = found.summaries["recaptures"].reading
    assert (reading.layout, reading.rows_read, reading.under_min_days_at_liberty) == (
        "per_fish",
        6,
        1,
    )
    assert reading.rows_left_out == {"quarantined": 1, "tag link mismatch": 1, "another taxon": 1}
    assert "Sheets not used: Notes." in found.warnings


def test_areas_can_be_merged_and_a_last_empty_year_declared():
    merged = read({"regions": {"a": "N", "b": "N"}}, releases="year,area,n\n2001,a,4\n2001,b,5\n")
    assert merged.tables["releases"] == [{"year": 2001, "region": "N", "released": 9}]
    assert (
        read({"last_year": 1999}, recaptures=RECAPTURES).summaries["recaptures"].last_year == 1999
    )


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    amounts=st.lists(st.integers(0, 10**9), min_size=1, max_size=6),
    places=st.integers(0, 4),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from(
        [("", "."), (",", "."), (" ", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_numbers_are_read_right_or_the_decimal_mark_is_asked_for(
    amounts, places, delimiter, marks, encoding, quoting
):
    values, buffer = [amount / 10**places for amount in amounts], io.StringIO()
    shown = (f"{v:,.{places}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for v in values)
    csv.writer(buffer, delimiter=delimiter, quoting=quoting).writerows(
        [("Year", "TAC"), *enumerate(shown, 2000)]
    )
    content = buffer.getvalue().encode(encoding)
    # In a file parted by commas, 1.234 with nothing against it is taken as the standard says.
    told = {"decimal": ","} if (delimiter, marks[0]) == (",", ".") else {}
    try:
        found = read(told, tac=content)
    except InvalidError as error:
        assert "option decimal" in str(error)  # noqa: PT017
        found = read({"decimal": marks[1]}, tac=content)
    assert [row["tac_t"] for row in found.tables["tac"]] == values


_CELLS = [
    "2001",
    "2002",
    "5",
    "1.5",
    "1,234",
    "-1",
    "1e999",
    "NA",
    "",
    "Total",
    "N",
    "95/96",
    "2001-02-03",
    '"',
    "\0",
    "é",
    "Y",
]
_HEADERS = ["year", "region", "n", "released", "release_year", "recapture_year", "release_date", "date", "2002", "catch", "catch_kg", "a", "b", "", "quarantined_yn", "length", "age", "tac"]  # fmt: skip


@settings(max_examples=400, deadline=None, derandomize=True)
@given(
    table=st.sampled_from(list(TABLES)),
    header=st.lists(st.sampled_from(_HEADERS), min_size=2, max_size=5, unique=True),
    rows=st.lists(st.lists(st.sampled_from(_CELLS), min_size=1, max_size=5), max_size=4),
    noise=st.binary(max_size=4),
)
def test_any_file_gives_checked_rows_or_a_placed_fault(table, header, rows, noise):
    content = "\n".join(",".join(row) for row in [header, *rows]).encode() + noise
    try:
        found = read(CCAMLR, **{table: content})
    except ServiceError as error:
        assert all(fault.table == table for fault in error.faults)  # noqa: PT017
    else:
        assert all(TABLES[table].model_validate(row, strict=False) for row in found.tables[table])


def test_sets_and_ages_as_people_write_them():
    sets = "date,area,vessel,hooks,catch_kg\n2010-12-03,345603,B,900,5\n"
    assert read(sets=sets + "-,NA,-,-,-\n").sha256 == read(sets=sets).sha256
    assert read(CCAMLR, sets=sets).tables["sets"][0]["year"] == 2011
    for other in ("345 603,B", "345603,b"):
        with pytest.raises(InvalidError, match=r"row 3.*spelled"):
            read(sets=f"{sets}2011-01-05,{other},900,5\n")
    assert read(age_length="length,age,n\n60,16+,3\n").tables["age_length"][0]["age"] == 16
    with pytest.raises(InvalidError, match="more were measured"):
        read(length_frequency="length,n,cage,cage_count\n80,6,A,10\n81,6,A,10\n")
