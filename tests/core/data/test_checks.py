"""The checks that every reader of the catch and the indices gets. The data are made up."""

import numpy as np
import pytest

from tacline.core.data.checks import data_findings, wild_years
from tacline.core.data.observations import Abundance, Catch, Observations, Series

YEARS = range(1991, 2021)


def found(until=None, **fleets):
    """Each fleet's tonnes by year, beside one that takes 600 t in every year."""
    fleets = {"net": dict.fromkeys(YEARS, 600.0)} | fleets
    rows = {(y, "all", name): t for name, own in fleets.items() for y, t in own.items()}
    return [*data_findings(Observations(catch=Catch.summed(rows)), until)]


def fleet(tonnes=400.0, first=1991, last=2020, without=()):
    return {year: tonnes for year in range(first, last + 1) if year not in without}


def weights(findings):
    return [(each.code, each.level) for each in findings]


def test_a_gap_and_a_late_year_are_serious_and_said_once():
    [said] = found(pot=fleet(without=range(2001, 2005)), line=fleet(200.0, last=2019))
    assert (said.code, said.level) == ("catch_rows_missing", "serious")
    assert "'pot' in 2001 to 2004; 'line' in 2020" in said
    assert "33% of the catch of 2001" in said


def test_a_region_is_checked_as_a_fleet_is():
    rows = {(y, r, "all"): 5.0 for y in YEARS for r in "NS" if (y, r) != (2020, "S")}
    [said] = data_findings(Observations(catch=Catch.summed(rows)))
    assert said.is_grave
    assert "'S' in 2020" in said


def test_small_fleets_matter_only_together():
    late = {f"boat {n}": fleet(10.0, last=2019) for n in range(8)}
    assert weights(found(one=late["boat 0"])) == [("catch_rows_missing", "note")]
    [said] = found(**late)
    assert said.is_grave
    assert "and 3 more" in said


def test_fleets_that_began_late_or_ended_long_ago_get_one_note():
    fleets = {f"f{n}": fleet(100.0, first=1992 + n, last=2000 + n) for n in range(14)}
    assert weights(found(**fleets)) == [("catch_rows_span", "note")]


def test_a_large_fleet_that_just_stops_is_serious_unless_another_takes_over():
    [said] = found(pot=fleet(last=2003))
    assert said.is_grave
    assert "'pot' in 2004 to 2020" in said
    assert found(2003, pot=fleet(last=2003)) == []
    rising = {2002: 50.0, 2003: 120.0, 2004: 250.0} | fleet(350.0, first=2005)
    assert weights(found(pot=fleet(last=2003), line=rising)) == [("catch_rows_span", "note")]


def test_a_zero_ends_a_fleet_and_a_new_name_loses_nothing():
    assert found(pot=fleet(last=2017) | {2018: 0.0}) == []
    renamed = found(old=fleet(last=2017), new=fleet(first=2018))
    assert not any(each.is_grave for each in renamed)


def test_a_year_that_is_not_read_is_no_fault():
    assert found(2019, pot=fleet(last=2019)) == []
    assert found(2005, pot=fleet(without=range(1995, 2010)))[0].is_grave


def test_a_year_with_no_rows_is_not_said_to_count_as_nothing():
    assert weights(found(net=fleet(without=[2000]))) == [("catch_year_missing", "note")]


@pytest.mark.parametrize(
    ("column", "at", "value", "expected"),
    [
        (0, 9, 1.0, []),
        (0, slice(1, None, 2), np.nan, []),
        (0, 29, 12.0, [("series_year_far_out", "serious")]),
        (0, 9, 0.0, [("index_value_zero", "serious")]),
        (0, slice(0, 12), 0.0, [("index_value_zero", "note")]),
        (0, slice(25, None), np.nan, [("index_years_missing", "note")]),
        (1, 9, 20.0, [("index_cv_far_out", "serious")]),
        (1, 9, np.nan, [("index_cv_lacking", "note")]),
    ],
)
def test_an_index(column, at, value, expected):
    values = np.array([np.random.default_rng(1).lognormal(0, 0.2, 30), np.full(30, 0.2)])
    values[column, at] = value
    index = Abundance(1991, values[:1], Series(1991, values[1:]))
    catch = Catch.summed({(year, "all", "all"): 1.0 for year in YEARS})
    assert weights(data_findings(Observations(catch=catch, indices={"a": index}))) == expected


@pytest.mark.parametrize("sigma", [0.2, 0.5, 1.0])
def test_a_sound_index_is_seldom_named_however_noisy(sigma):
    falling = np.random.default_rng(2).lognormal(np.linspace(0, -2, 30), sigma, (300, 30))
    assert sum(bool(wild_years(YEARS, each)) for each in falling) <= 3
