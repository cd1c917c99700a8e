"""A whole year of sets that is in another unit, mistyped or barely fished is named."""

import pytest

from tacline.core.estimators.cpue.fit import standardise
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.service.ingest.arrays.observations import to_sets
from tacline.service.jobs.standardise_cpue import cpue_index
from tests.support.outliers import named_years
from tests.support.sets import simulated_sets


def scaled(rows, factor):
    return [row | {"catch_kg": row["catch_kg"] * factor(row["year"])} for row in rows]


@pytest.mark.parametrize("year", [2010, 2015, 2020])
@pytest.mark.parametrize("slip", [0.001, 0.1, 10, 1000])
def test_a_year_in_another_unit_is_named_alone(year, slip):
    rows, _ = simulated_sets(3300)
    found = named_years(scaled(rows, lambda each: slip if each == year else 1))
    assert list(found) == [year]
    assert "median positive CPUE" in found[year]


def test_a_change_of_unit_for_good_is_named():
    rows, _ = simulated_sets(1000)
    assert named_years(scaled(rows, lambda year: 1000 if year > 2015 else 1))


def test_a_steep_decline_and_a_survey_every_five_years_are_not_named():
    rows, _ = simulated_sets(1000)
    assert not named_years(scaled(rows, lambda year: 0.75 ** (year - 2010)))
    assert not named_years(simulated_sets(400, years=range(2000, 2021, 5))[0])


def test_a_mistyped_year_that_becomes_the_reference_is_in_the_result():
    rows, _ = simulated_sets(400)
    rows[0]["year"] = 2002
    result = cpue_index(standardise(Standardisation(), to_sets(rows)))
    [outlier] = result.outliers
    assert (outlier.row, outlier.values) == (None, {"year": 2002})
    for words in ("rests on 1 set", "8 years from the nearest", "reference_year"):
        assert words in result.warnings[0]
