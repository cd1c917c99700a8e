"""Parents that were measured and not aged, and the term on adult mortality."""

from dataclasses import replace

import numpy as np
import pytest

from tacline.core.data.observations import AdultAges, KinPairs, Observations
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.index import by_cohort, informative
from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.model.effects import same
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import Procedure, decide
from tacline.core.specs.base import DataError
from tests.support import presets
from tests.support.kin import PlainFit, plain_age_shares
from tests.support.kin_trials import BY_LENGTH
from tests.support.simulation import constant_catch
from tests.support.steps import calculate

SPEC = CloseKin()


def monitored(changes=None, count=3, record=None, name="bluefin-like", tac=17_647):
    model = presets.model(name, {"projection_years": 1} | (changes or {}))
    return constant_catch(model, tac, count, ["kin"], record)[1]


@pytest.fixture(scope="module")
def monitoring():
    return monitored({"sampling.kin.by_length": BY_LENGTH, "sampling.kin.adults": 20_000})


@pytest.fixture(scope="module")
def seen(monitoring):
    return monitoring.observations().up_to(2019)


def test_the_fit_is_at_the_optimum_of_a_plain_likelihood_with_a_binomial_for_each_row():
    changes = {"sampling.kin.by_length": BY_LENGTH, "sampling.kin.adults": 3000}
    seen = monitored(changes, 2).observations().up_to(2012)
    plain = PlainFit(SPEC, replace(seen, parent_offspring=informative(seen.parent_offspring)), 1)
    assert plain.parents.pairs[1, plain.parents.by_length].sum() > 50
    found = fit_close_kin(SPEC, seen).output.values[1]
    np.testing.assert_allclose(found, plain.output(plain.solve().x), rtol=1e-3)


def test_rows_by_length_alone_give_the_output_that_aged_ones_do(seen):
    table = seen.parent_offspring
    assert (
        table.comparisons[:, table.by_length].sum()
        > 1.5 * table.comparisons[:, ~table.by_length].sum()
    )
    aged, measured = (
        fit_close_kin(SPEC, Observations(parent_offspring=table.rows(rows))).output.values[:, :12]
        for rows in (~table.by_length, table.by_length)
    )
    assert (measured / aged).mean() == pytest.approx(1, abs=0.06)  # about 3,500 and 5,000 pairs


def test_the_operating_model_expects_the_pairs_that_it_drew(monitoring):
    table = informative(monitoring.observations().parent_offspring)
    rows, spec = table.rows(table.by_length), presets.model("bluefin-like").sampling.kin
    expected = (monitoring.samplers["kin"].chances(rows, spec, 0) * rows.comparisons).sum()
    assert abs(rows.pairs.sum() - expected) < 3 * np.sqrt(expected) < 0.05 * expected


def test_a_stock_with_growth_needs_no_other_and_one_without_is_refused():
    kin = {"first_year": 15, "juveniles": 500, "adults": 2000, "adult_fleet": "north"}
    changes = {"sampling.kin": kin | {"by_length": {"share": 0.5}}}
    key = (
        monitored(changes, 1, name="macquarie-example", tac=500)
        .observations()
        .parent_offspring.adult_ages
    )
    at_20 = key.aged[0, :, 20]
    assert at_20 @ key.length_class / at_20.sum() == pytest.approx(110, abs=4)
    with pytest.raises(DataError, match="needs its own growth"):
        monitored({"sampling.kin.by_length": {"share": 0.5}})


def test_new_juveniles_meet_real_adults_that_were_only_measured():
    real = monitored({"sampling.kin.by_length": BY_LENGTH}, 1).observations().up_to(2015)
    kin = Observations(parent_offspring=real.parent_offspring, half_siblings=real.half_siblings)
    table = (
        monitored({"sampling.kin.next_year": 2016}, record=Record(kin))
        .observations()
        .parent_offspring
    )

    def compared(cohort):
        rows = table.rows(table.by_length & (table.labels[:, :2] == (cohort, 2015)).all(1))
        return dict(zip(rows.length_class, rows.comparisons[2], strict=True))

    assert compared(2014) == compared(2012)
    assert sum(compared(2014).values()) > 400_000


def test_the_index_counts_a_comparison_by_the_chance_of_a_possible_parent():
    aged = np.zeros((1, 3, 13))
    aged[0, 0, [7, 12]], aged[0, 1, 12], aged[0, 2, 7] = (3, 1), 5, 9
    key = AdultAges(np.array([2014, 2017, 2012]), np.array([5.0, 5.0, 6.0]), aged)
    labels = np.array([[2010, 2014, 12], [2010, 2014, -1], [2010, 2014, -1], [2010, 2016, -1]])
    counts = np.array([[2.0, 1, 7, 1]]), np.array([[1000.0, 400, 9000, 50]])
    table = KinPairs(labels, labels[:, 1], *counts, key, np.array([np.nan, 5, 8, 5]))
    # Class 8 was never aged. 2016 takes the key of 2017, unless that cannot be known yet.
    assert by_cohort(informative(table, 6), 6).values.tolist() == [[[4, 1000 + 100 + 50]]]
    assert by_cohort(informative(table.up_to(2016), 6), 6).values.tolist() == [[[4, 1112.5]]]
    assert plain_age_shares(key, 0, 2016, 5)[12] == 1


def on_mortality(seen, **settings):
    term = {"name": "z", "type": "kin_mortality_trend", "gain": 3.0, **settings}
    kin = {"rebuilding": 2, "reference_from": 2003, "reference_to": 2012}
    procedure = Procedure(rule={"type": "combined", "terms": [term], "kin": kin}, data_lag=1)
    return decide(procedure, seen, 2021, np.ones(3))


def test_the_mortality_term_follows_the_years_that_pairs_tell_of(seen):
    decision = on_mortality(seen, most_growth=0.01)
    mortality = fit_close_kin(SPEC, seen).adult_mortality
    trend = np.polyfit(range(5), np.log(mortality.over(range(2011, 2016))).T, 1)[0]
    np.testing.assert_allclose(decision.tac, 1 - 3 * (trend - 0.01))
    np.testing.assert_allclose(*mortality.over(range(2015, 2017)).T, rtol=1e-4)
    assert (np.abs(trend) > 1e-4).all()
    for step in decision.steps:
        if step.name.startswith(("z_", "log_adult")):
            assert calculate(step.arithmetic(0)) == pytest.approx(step.value[0], rel=1e-5, abs=1e-6)
    with pytest.raises(DataError, match="needs adult mortality in 1996"):
        on_mortality(seen, window=20)


def test_records_with_and_without_the_new_columns_can_be_compared():
    plain, keyed = (
        monitored(changes, 1).observations()
        for changes in ({}, {"sampling.kin.by_length": BY_LENGTH | {"share": 0}})
    )
    np.testing.assert_array_equal(plain.parent_offspring.pairs, keyed.parent_offspring.pairs)
    assert not same(plain, keyed)
