"""A column for each age, length or series reads as the same table in rows does."""

import pytest

from tacline.service.errors import InvalidError
from tacline.service.ingest.layout.headers import RANKS, match
from tests.support.uploads import read, refusal, rows

AGES = "year,age,aged\n2019,2,7\n2019,3,31\n2019,4+,12\n"
SHARES = "year,age,share,sample_size\n2019,2,0.25,60\n2019,3+,0.75,60\n"
LENGTHS = "year,fleet,length_cm,measured\n2019,pot,22,4\n2019,pot,24,9\n"
INDICES = "year,series,index,cv\n2019,CPUE,1.5,0.1\n2019,Survey,830,0.3\n2020,CPUE,1.25,0.1\n"


def grave(found):
    return [each.code for each in found.warnings if each.is_grave]


@pytest.mark.parametrize(
    ("table", "wide", "long"),
    [
        ("age_frequency", "Year,2,3,4+\n2019,7,31,12", AGES),
        ("age_frequency", "Year,Age 2,Age 3,Age 4 plus,Total\n2019,7,31,12,50", AGES),
        ("age_frequency", "Year,X2,X3,X4.\n2019,7,31,12", AGES),
        ("age_frequency", "Year,Age,,\n,2,3,4+\n2019,7,31,12", AGES),
        ("age_frequency", "Year,2,3,4+\n2019,7,31,", AGES.replace("12", "0")),
        ("age_frequency", "Year;N;2;3+\n2019;60;0,25;0,75", SHARES),
        ("age_frequency", "Year,Nsamp,a2,a3+\n2019,60,25%,75%", SHARES),
        ("length_frequency", "Year,Gear,22,24\n2019,pot,4,9", LENGTHS),
        ("length_frequency", "Year,Gear,220 mm,240 mm\n2019,pot,4,9", LENGTHS),
        ("length_frequency", ",,Length (mm),\nYear,Gear,220,240\n2019,pot,4,9", LENGTHS),
        ("length_frequency", "Year,22,24\n2019,4.5,9", "year,length,raised\n2019,22,4.5\n2019,24,9"),
        ("age_length", "Length,1,2\n22,4,\n24,1,3", "length,age,aged\n22,1,4\n24,1,1\n24,2,3"),
        ("indices", "Year,CPUE,CV,Survey,CV\n2019,1.5,10%,830,30%\n2020,1.25,10%,,", INDICES),
        ("indices", "Year,CPUE,Survey,CV Survey,CPUE CV\n2019,1.5,830,.3,.1\n2020,1.25,,,.1", INDICES),
        ("indices", "Year,NOR_1,FRO_2\n2019,2.5,7", "year,series,index\n2019,NOR_1,2.5\n2019,FRO_2,7"),
        ("indices", "Year,Biomass (t),CV\n2019,830,0.3", "year,series,index,cv\n2019,Biomass,830,.3"),
        ("cpue", "Year;Index;CV (%)\n2019;2;12,5 %\n2020;3;30", "year,index,cv\n2019,2,.125\n2020,3,.3"),
    ],
)  # fmt: skip
def test_it_is_the_table_in_rows(table, wide, long):
    found = read(**{table: wide})
    assert (found.tables, grave(found)) == (read(**{table: long}).tables, [])


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ({"length_frequency": "Year,<22,22,24\n2019,1,4,9"}, "'<22' is not a number"),
        ({"length_frequency": "Year,20-24,25-29\n2019,4,9"}, "midpoint"),
        ({"age_frequency": "Year,2,3\n2019,0.25,0.75"}, "need a sample_size"),
        ({"age_frequency": "Per cent at age\nYear,2,3\n2019,25,75"}, "need a sample_size"),
        ({"age_frequency": "Year,2,3,Total\n2019,7,31,50"}, "add up to 38"),
        ({"cpue": "Year,Index,CV\n2019,2,25%\n2020,3,30"}, "Write them alike"),
    ],
)
def test_what_would_lose_or_misweigh_figures_is_refused(file, words):
    assert words in refusal(**file).message


@pytest.mark.parametrize(
    "header", ["Year,Trawl,Pots,CV", "Year,CV,Trawl,Pots", "Year,Index,CV,BTS"]
)
def test_a_column_that_cannot_be_placed_is_serious(header):
    assert grave(read(indices=f"{header}\n2019,2.5,0.2,0.3")) == ["data_not_used"]


def test_numbers_in_the_catch_are_not_taken_for_a_sample_unsaid():
    assert grave(read(age_frequency="Year,2,3\n2019,400000,90000")) == ["ages_may_be_raised"]
    assert grave(read(age_frequency="Year,Nsamp,2,3\n2019,80,400000,90000")) == []


def test_a_class_without_a_header_is_serious():
    assert grave(read(age_frequency="Year,,2,3\n2019,4,7,31")) == ["data_not_used"]


def test_spaces_after_commas_do_not_cut_a_header_up():
    text = "Year,Catch (t),CPUE,CV,Survey index,CV\n2019,90,1.5,.1,830,.3\n2020,80,1.25,.1,790,.2"
    for comma in (", ", " ,"):
        assert read(tables=text.replace(",", comma)).tables == read(tables=text).tables


def test_catch_cpue_and_further_series_in_one_file():
    found = read(
        tables="Year,Trawl,Pots,CPUE,CV,Survey index,CV\n2019,90,4,1.5,.1,830,.3\n2020,80,7,1.25,.1,,"
    )
    assert [row["catch_t"] for row in found.tables["catch"]] == [4, 90, 7, 80]
    assert [(row["index"], row["cv"]) for row in found.tables["cpue"]] == [(1.5, 0.1), (1.25, 0.1)]
    assert found.tables["indices"] == [
        {"year": 2019, "series": "Survey index", "index": 830, "cv": 0.3}
    ]
    assert {each.code for each in found.warnings} & {"columns_not_used", "not_weighed"} == set()


def test_a_plus_is_stored_only_where_it_is_written():
    plain = read(age_frequency=AGES.replace("+", ""))
    assert plain.tables["age_frequency"][-1].keys() == {"year", "fleet", "sex", "age", "aged"}
    downloaded = "year,age,aged,plus_group\n2019,2,7,\n2019,3,31,false\n2019,4,12,True\n"
    assert read(age_frequency=downloaded).sha256 == read(age_frequency=AGES).sha256 != plain.sha256


@pytest.mark.parametrize(
    "file",
    [
        {"age_frequency": "year,age,aged\n2019,0+,7\n2019,1+,31"},
        {"age_length": "length,age,aged\n40,5+,7\n50,6,31"},
        {"age_length": "length,age,aged\n40+,5,7"},
        {"releases_at_length": "year,length,released\n2019,90+,7"},
    ],
)
def test_a_plus_that_is_dropped_is_serious(file):
    found = read(**file)
    assert "plus_sign_dropped" in grave(found)
    assert found.sha256 == read(**{n: text.replace("+", "") for n, text in file.items()}).sha256


@pytest.mark.parametrize(
    ("words", "columns"),
    [
        ("Gear,Method,Fishery,Flota", ("fleet", "series")),
        ("Area,Stat area,Zona", ("region", "area")),
        ("Length,Fork length,Talla", ("length_cm", "length_class")),
        ("Age,Age class,Edad", ("age", "capture_age")),
        ("Season,Fishing year,Année", ("year", "capture_year")),
        ("Frequency,N fish", ("measured", "aged")),
        ("N eff,Nsamp", ("sample_size",)),
        ("Species,Especie", ("taxon",)),
    ],
)
def test_a_word_means_the_same_in_every_table(words, columns):
    for table, known in RANKS.items():
        for word in words.split(",") if known.keys() & columns else ():
            assert match(table, [word], {}).keys() & columns, (table, word)


@pytest.mark.parametrize(
    "note",
    ["2020 is provisional.", "2020 to June, from logbooks", "Source: FAO, 2021", "1 Revised"],
)
def test_a_note_may_start_with_a_number(note):
    content = f"Fishing year,Catch (t)\n2019,5\nFishing year,Catch (t)\n2020,7\n{note}"
    assert rows(catch=content) == [(2019, 5), (2020, 7)]


@pytest.mark.parametrize(
    "row", ["2021 prov,9", "2021;Trawl;9", "2021 Trawl 9", "2021 to June\n2022,1"]
)
def test_a_row_of_data_is_never_a_note(row):
    with pytest.raises(InvalidError):
        read(catch=f"Year,Catch (t)\n2020,7\n{row}")
