"""The tables that only an assessment reads."""

import pytest

from tacline.core.assessment.sources.compositions import _effective
from tacline.core.specs.base import DataError
from tacline.service.ingest.arrays.observations import to_record
from tests.support.uploads import read, refusal, rows

AGES = "year,fleet,sex,age,share,sample_size\n2020,trawl,f,3,{}\n2020,trawl,m,3,{}\n"
SCANS = "release_year,recapture_year,length_cm,recaptured,scanned\n{}\n"


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (
            {"indices": "Year,Survey,Index,CV (%)\n2020,a,1.5,20\n2020,b,3,\n"},
            [(2020, "a", 1.5, 0.2), (2020, "b", 3)],
        ),
        ({"indices": "Series,2019,2020\na,1,2\n"}, [(2019, "a", 1), (2020, "a", 2)]),
        (
            {"age_frequency": "Year;Gear;Age;N\n2020;trawl;3;12,5\n2020;trawl;4+;2\n"},
            [(2020, "trawl", 3, 12.5), (2020, "trawl", 4, 2, True)],
        ),
        (
            {"age_frequency": "Year,Age,Share (%),Effective N\n2020,3,25,50\n2020,4,75,50\n"},
            [(2020, 3, 0.25, 50), (2020, 4, 0.75, 50)],
        ),
        ({"releases_at_length": "Year,Length (mm),Released\n2020,650,1.5\n"}, [(2020, 65, 1.5)]),
        (
            {
                "recaptures_at_length": SCANS.replace("scanned", "scanned ('000)").format(
                    "2019,2020,65,2,1.5"
                )
            },
            [(2019, 2020, 65, 2, 1500)],
        ),
        (
            {"length_frequency": "year,fleet,length,n,sample_size\n2020,a,50,3,9\n2020,b,50,4,\n"},
            [(2020, 50, "a", 9, 3), (2020, 50, "b", 4)],
        ),
    ],
)
def test_they_are_read_with_their_units(file, expected):
    assert rows(**file) == expected


@pytest.mark.parametrize(
    ("files", "row", "words"),
    [
        (
            {
                "catch": "year,fleet,catch_t\n2020,Trawl,5\n",
                "age_frequency": AGES.format("0.5,9", "0.5,9"),
            },
            2,
            "spelled",
        ),
        ({"age_frequency": AGES.format("0.5,", "0.5,")}, 2, "need a sample_size"),
        ({"age_frequency": AGES.format("1,40", "1,40")}, 2, "add up to 2"),
        ({"age_frequency": AGES.format("0.5,40", "0.5,60")}, 3, "whole sample"),
        ({"age_frequency": AGES.format("1,40", ",40")}, 3, "aged or for share"),
        ({"recaptures_at_length": SCANS.format("2019,2020,65,5,3")}, 2, "more than the 3"),
        ({"recaptures_at_length": SCANS.format("2019,2018,65,1,3")}, 2, "before the release"),
        (
            {"indices": "year,series,index\n2020,cpue,1\n", "cpue": "year,index\n2020,1\n"},
            2,
            "only one",
        ),
    ],
)
def test_what_would_mislead_a_fit_is_refused(files, row, words):
    fault = refusal(**files)
    assert (fault.row, words in fault.message) == (row, True), fault


def test_a_total_of_the_fleets_is_left_out():
    counts = {"a": (31, 17, 44), "b": (12, 55, 23), "Total": (43, 72, 67)}
    lines = (
        f"2020,{fleet},{age},{n}" for fleet, each in counts.items() for age, n in enumerate(each, 2)
    )
    found = read(age_frequency="\n".join(["year,fleet,age,aged", *lines]))
    assert {row["fleet"] for row in found.tables["age_frequency"]} == {"a", "b"}


def test_raised_lengths_may_be_fractions_but_fish_measured_may_not():
    text = (
        "year,catch_category,length (mm),numbers\n2020,Landings,250,10.5\n2020,Discards,250,4.25\n"
    )
    record = to_record(read(length_frequency=text).tables)
    assert record.observations.require_lengths(None).values.sum() == 14.75
    assert record.observations.require_lengths("Discards").length_cm.tolist() == [25]
    with pytest.raises(DataError, match="need a sample_size"):
        _effective(record.length_frequency)
    assert refusal(length_frequency=text.replace("numbers", "measured")).row == 2
