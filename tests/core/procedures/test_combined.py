"""The bluefin rules, against the papers' equations with their misprints mended."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from tacline.core.data.observations import GeneTags, KinPairs, Observations, Series
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.procedures.procedure import Procedure, decide
from tacline.core.specs.base import DataError
from tacline.service.presets import presets as catalogue
from tests.support import presets
from tests.support.simulation import constant_catch
from tests.support.steps import calculate

RULES = [name for name in catalogue() if name.startswith("bluefin") and name != "bluefin-like"]
BAND = {
    "type": "cpue_band",
    "window": 2,
    "low": 0.5,
    "high": 1.5,
    "low_exponent": 2,
    "high_exponent": 0.5,
}
TARGET = {"type": "cpue_target", "window": 2, "limit": 0.5, "target": 1.5, "exponent": 2}
TREND = {"type": "cpue_trend", "window": 2, "gain": 2, "asymmetry": 0.5, "threshold": 0.05}
LIMIT = {"type": "gene_tag_limit", "window": 5, "low": 2e6, "high": 3e6, "low_exponent": 1.5}
COUNT = 20


@pytest.fixture(scope="module")
def seen():
    model = presets.model("bluefin-like", {"projection_years": 18})
    return constant_catch(model, 15_000, COUNT, ["kin", "gene_tags", "cpue"])[1].observations()


def run(terms, seen, year=2021, **rule):
    named = [{"name": "abc"[at]} | term for at, term in enumerate(terms)]
    procedure = Procedure(rule={"type": "combined", "terms": named, **rule}, data_lag=1)
    return decide(procedure, seen, year, np.ones(len(seen.catch.values) if seen.catch else 1))


def cpue(*values):
    return Observations(cpue=Series(2020 - len(values), np.array([[*values, 99.0]])))


def values(decision):
    return {step.name: step.value for step in decision.steps}


@pytest.mark.parametrize(
    ("term", "series", "expected"),
    [
        (BAND, (0.2, 0.3), 0.25),
        (BAND, (0.5, 1.9), 1),
        (BAND, (6, 6), 2),
        (BAND | {"weight": 0.1}, (6, 6), 1.1),
        (TARGET, (1.5, 1.5), 1),
        (TARGET, (0.5, 0.5), 0.25),
        (TARGET, (0.25, 0.25), 0.25**2),
        (TARGET, (2.5, 2.5), 1.5**2),
        (TREND, (1, np.exp(0.04)), 1),
        (TREND, (1, np.exp(0.1)), 1.1),
        (TREND, (1, np.exp(-0.1)), 0.7),
        (TREND | {"to_year": 2020}, (1, 2), 1),
    ],
)
def test_cpue_terms(term, series, expected):
    assert run([term], cpue(*series)).tac[0] == pytest.approx(expected)


def test_terms_add_or_multiply_and_never_turn_two_cuts_into_a_rise():
    rising, added = cpue(6 / 1.1, 6 * 1.2 / 1.1), {"combine": "add"}
    trend = 1 + np.log(1.2)
    assert run([BAND, TREND], rising).tac[0] == pytest.approx(2 * trend)
    assert run([BAND | added, TREND | added], rising).tac[0] == pytest.approx(1 + trend)
    assert run([TREND, TREND | added], cpue(9, 1)).tac[0] == 0


def test_gene_tags_are_weighted_by_matches_and_may_have_gaps():
    rows = {
        2015: (1e3, 1e3, 0),
        2016: (2952, 15_389, 20),
        2017: (6480, 11_932, 67),
        2019: (1, 1, 1),
    }
    data = Observations(gene_tags=GeneTags.of(rows))
    found = run([LIMIT], data)
    mean = (2952 * 15_389 + 6480 * 11_932) / 87
    assert found.tac[0] == pytest.approx((mean / 2e6) ** 1.5)
    assert [note[:36] for note in found.notes] == [
        "The gene tags of 2015 have no match,",
        "The gene tags of 2018 have no result",
    ]
    trend = {"type": "gene_tag_trend", "window": 5, "gain": 0.5}
    slope = np.log(6480 * 11_932 / 67 / (2952 * 15_389 / 20))
    assert run([trend], data).tac[0] == pytest.approx(1 + 0.5 * slope)
    assert (
        "2016 to 2017"
        in run([trend | {"window": 2}], data, 2021, extra_lags={"gene_tags": 1})
        .terms[0]
        .input.description
    )
    assert "2011 to 2015" in run([LIMIT], data, 2018).failure[0]
    assert "at least 2" in run([trend], data, 2019).failure[0]


@pytest.mark.parametrize("year", [2021, 2036])
def test_rh13_is_the_papers_equation(seen, year):
    procedure = presets.procedure("bluefin-rh13")
    high, known = procedure.rule.terms[0].high, seen.up_to(year - 2)
    output = fit_close_kin(procedure.rule.kin.estimator, known).output
    assert output.years[-1] == year - 1
    eta = output.values[:, -3:].mean(1) / (2 * output.over(range(2003, 2013)).mean(1)) - 1
    switch = 1 / (1 + np.exp(-40 * eta))
    growth = np.polyfit(range(3), np.log(output.values[:, -3:]).T, 1)[0]
    kin = 1 + (1.25 * (1 - switch) + 0.05 * switch) * (growth - 0.001 * (1 - switch))
    index = known.cpue.values[:, -4:].mean(1)
    band = np.select([index < 0.45, index > high], [index / 0.45, index / high], 1)
    tags = known.gene_tags.values[:, -5:]
    young = (tags[..., 0] * tags[..., 1]).sum(1) / tags[..., 2].sum(1)
    gene = np.select(
        [young < 7e5, young > 2.6e6], [(young / 7e5) ** 1.5, (young / 2.6e6) ** 0.25], 1
    )
    current = np.linspace(12_000, 32_000, COUNT)
    tac = current * (1 + (0.9 * (1 - switch) + 0.005 * switch) * (band - 1) + (kin - 1)) * gene
    tac = np.minimum(np.clip(tac, current - 3000, current + 3000), 32_000)
    np.testing.assert_allclose(decide(procedure, seen, year, current).tac, tac, rtol=1e-10)


def test_the_empirical_index_and_its_dead_zone(seen):
    kin = {"index": "both", "rebuilding": 4, "reference_from": 2003, "reference_to": 2012}
    found = run([{"type": "kin_target", "buffer": 0.1, "weight": 0.5}], seen, 2030, kin=kin)

    def index(table, first, last):
        rows = table.rows((table.known <= 2028) & (first <= table.cohort) & (table.cohort <= last))
        return rows.comparisons.sum(1) / rows.pairs.sum(1)

    tables = (seen.parent_offspring, seen.half_siblings)
    ratio = np.mean([index(t, 2023, 2025) / index(t, 2003, 2012) for t in tables], axis=0) / 4
    expected = np.select([ratio < 0.9, ratio > 1.1], [0.5 + ratio / 1.8, 0.5 + ratio / 2.2], 1)
    assert 0 < (expected == 1).sum() < COUNT
    np.testing.assert_allclose(found.tac, expected)


@pytest.mark.parametrize("name", ["bluefin-rh5", "bluefin-rh13"])
def test_rows_that_cannot_hold_a_pair_change_nothing_and_hide_no_gap(seen, name):
    def padded(table):
        """With adults caught before the birth, and adults that were then too young."""
        labels, many = np.array([[2016, 2010, 20], [2016, 2019, 5]]), np.full((COUNT, 2), 1e7)
        counts = np.c_[table.pairs, 0 * many], np.c_[table.comparisons, many]
        return KinPairs(np.r_[table.labels, labels], np.r_[table.known, 2019, 2019], *counts)

    def advice(parents):
        data = replace(seen, parent_offspring=parents)
        return decide(presets.procedure(name), data, 2021, np.full(COUNT, 17_647.0)).tac

    parents = seen.parent_offspring.up_to(2019)
    np.testing.assert_allclose(advice(padded(parents)), advice(parents))
    with pytest.raises(DataError, match="newest cohort in parent_offspring is 2009"):
        advice(padded(parents.up_to(2012)))
    if name == "bluefin-rh5":
        with pytest.raises(DataError, match="cohort of 2003"):
            advice(parents.rows(parents.cohort > 2010))


def test_an_index_on_another_scale_is_pointed_out_and_years_must_be_in_order():
    assert run([BAND], cpue(0.9, 1.2), cpue_mean=1).notes == ()
    assert "mean of 3" in run([BAND], cpue(3, 3), cpue_mean=1).notes[0]
    with pytest.raises(ValidationError, match="before from_year"):
        run([BAND | {"from_year": 2035, "to_year": 2021}], cpue(1, 1))


def test_rh8s_three_zones(seen):
    term = {
        "type": "kin_rebuilding",
        "gain": 2,
        "least_growth": 0.06,
        "buffer": 0.05,
        "target_weight": 0.3,
    }
    found = run(
        [term], seen, 2030, kin={"rebuilding": 2.5, "reference_from": 2003, "reference_to": 2012}
    )
    ratios, trends = (values(found)[name] for name in ("kin_ratio", "kin_trend"))
    assert len(set(np.digitize(ratios, [0.95, 1.05]))) == 3
    for ratio, trend, tac in zip(ratios, trends, found.tac, strict=True):
        expected = 1
        if ratio <= 0.95 and trend < 0.06:
            expected = 1 + 2 * (trend - 0.06)
        elif ratio >= 1.05:
            expected = (1 + 2 * trend if trend >= 0 else 1) * 0.7 + 0.3 * ratio / 1.05
        assert tac == pytest.approx(expected)


@pytest.mark.parametrize("year", [2021, 2039])
@pytest.mark.parametrize("name", RULES)
def test_every_presets_steps_can_be_redone(seen, name, year):
    found = decide(presets.procedure(name), seen, year, np.full(COUNT, 17_647.0))
    assert not found.failed.any()
    for step in (step for step in found.steps if step.formula):
        redone = [calculate(step.arithmetic(at)) for at in range(COUNT)]
        assert redone == pytest.approx(step.value, rel=1e-4, abs=1e-5), step.name


def test_late_kin_data_are_pointed_out_and_then_refused(seen):
    late, rh13 = (
        replace(seen, half_siblings=seen.half_siblings.up_to(2025)),
        presets.procedure("bluefin-rh13"),
    )
    assert "is 2022, and 2024 is due" in decide(rh13, late, 2029, np.ones(COUNT)).notes[0]
    with pytest.raises(DataError, match="at least 2023"):
        decide(rh13, late, 2030, np.ones(COUNT))
    with pytest.raises(ValidationError, match="needs the rule's kin settings"):
        run([BAND | {"weight": {"below": 1, "above": 0}}], cpue(1, 1))
