import numpy as np
import pytest
from scipy.optimize import fsolve

from tacline.core.design.assessment import Assessment
from tacline.core.design.precision import precision, slopes
from tacline.core.design.spec import Design
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import with_changes
from tests.support import presets
from tests.support.refit import refitted
from tests.support.simulation import constant_catch

MODEL = presets.model("macquarie-design")
# Fast growth and few ages keep the slow checks quick.
SHORT = {"stock.last_age": 12, "stock.natural_mortality": 0.3, "stock.movement.0.rate": 0.1}
SHORT |= {f"stock.biology.sexes.{at}.k": 0.2 for at in (0, 1)} | {"sampling.tags.overdispersion": 1}


def assess(changes=None, **design):
    design = {"tags_per_tonne": 2, "catch_t": 440} | design
    return Assessment(with_changes(MODEL, changes or {}), Design(**design))


@pytest.mark.parametrize("fixed", [0, 60])
def test_the_model_is_conditioned_on_depletion_catch_and_split(fixed):
    design = {"tags_per_tonne": {"North": 3}, "overall_tags_per_tonne": 2, "depletion": 0.4}
    model = assess({"fleets.north.fixed_catch_t": fixed}, **design)
    found, north = precision(model), fixed + (440 - fixed) / 4
    assert found.spawning_biomass / model.model.stock.unfished_spawning_biomass == pytest.approx(
        0.4
    )
    assert found.catch_t == pytest.approx({"North": north, "South": 440 - north}, rel=1e-5)
    assert found.releases == pytest.approx({"North": 3 * north, "South": 880 - 3 * north}, rel=1e-5)
    even = precision(assess(catch_shares={"north": 1, "south": 1}))
    assert even.catch_t == pytest.approx({"North": 220, "South": 220}, rel=1e-5)


def test_expected_recaptures_and_biomass_are_those_of_the_simulated_stock():
    tags = {"sampling.tags.shedding_rate": 0.2, "sampling.tags.tag_survival": 0.9}
    model = assess(SHORT | tags, tags_per_tonne=500, max_liberty=4)
    start = {"first_year": 21, "numbers_at_age": model.steady.numbers[0].tolist()}
    steady = {"history": start, "stock.recruitment.sigma": 0, "projection_years": 6}
    steady |= {"sampling.tags.first_year": 21, "sampling.tags.tags_per_tonne": 500}
    yearly, monitoring = constant_catch(with_changes(model.model, steady), 440, 50, ["tags"])
    assert yearly["depletion"] == pytest.approx(0.5, rel=1e-5)
    expected = np.einsum("ra,rays->rys", model.released, model.predict(model.point).recaptured)
    simulated = monitoring.observations().tags.recaptured[:, 0, :, 1:5].mean(0)
    assert np.abs((simulated - expected) / np.sqrt(expected / 50)).max() < 3.5


def test_the_cv_from_recruitment_is_that_of_a_simulation():
    level = {"stock.steepness": 1, "stock.recruitment.autocorrelation": 0.5, "stock.last_age": 20}
    model = assess(level)
    years = {"history.first_year": 1, "first_tac_year": 100, "projection_years": 1}
    yearly, _ = constant_catch(with_changes(model.model, years), 440, 1500)
    depletion = yearly["depletion"][:, 98]
    assert depletion.std() / depletion.mean() == pytest.approx(
        precision(model).recruitment_cv, rel=0.06
    )


def test_derivatives_are_those_of_refitting_the_harvest_rates_to_the_catch():
    model = assess(SHORT, max_liberty=5)
    free, catch, found = 1 + len(model.parameters), model.predict(model.point).catch, slopes(model)

    def at(values):
        def missed(rates):
            return model.predict(np.r_[values, rates]).catch / catch - 1

        return model.predict(np.r_[values, fsolve(missed, model.point[free:], xtol=1e-12)])

    for index, step in enumerate(1e-5 * np.eye(free)):
        up, down = at(model.point[:free] + step), at(model.point[:free] - step)
        for name in ("spawning_biomass", "recaptured", "lengths"):
            numerical = (getattr(up, name) - getattr(down, name)) / 2e-5
            np.testing.assert_allclose(
                getattr(found, name)[..., index], numerical, rtol=1e-5, atol=1e-8
            )


@pytest.mark.long
def test_expected_cvs_are_those_of_simulating_and_refitting():
    model = assess(SHORT, years=10, max_liberty=6)
    found = precision(model)
    spread = np.std([refitted(model, seed) for seed in range(150)], axis=0, ddof=1)
    expected = [found.estimation_cv, *(each.cv for each in (*found.movement, *found.selectivity))]
    np.testing.assert_allclose(
        np.delete(spread, 1), expected, rtol=0.17
    )  # three Monte Carlo errors


def test_the_petersen_cv_follows_the_reports_rates():
    cvs = np.array(
        [precision(assess(SHORT, tags_per_tonne=rate)).petersen_cv for rate in (2, 3, 1.5, 1)]
    )
    assert (15 * cvs / cvs[0]).round().tolist() == [15, 12, 17, 21]


def test_what_a_design_cannot_estimate_has_no_cv():
    found = precision(
        assess(
            SHORT, catch_shares={"south": 1}, depletion=0.9, tags_per_tonne=0, effective_lengths=0
        )
    )
    assert {
        found.spawning_biomass_cv,
        found.petersen_cv,
        *(each.cv for each in found.movement),
    } == {None}
    with pytest.raises(DataError, match="makes up"):
        assess(tags_per_tonne={"South": 3}, overall_tags_per_tonne=2)
