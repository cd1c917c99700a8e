import numpy as np
import pytest

from tacline.core.data.observations import Observations, Series, Tags
from tacline.core.model.record import Record
from tests.support import presets, tags
from tests.support.simulation import STEADY, constant_catch

# Every age is fully selected, so a tag follows the Brownie model exactly.
FLAT = {"type": "at_age", "values": [1.0] * 52}
SIMPLE = STEADY | {
    "fleets.north.selectivity": FLAT,
    "fleets.south.selectivity": FLAT,
    "history": {"first_year": 1, "harvest_rate": 0.1},
    "first_tac_year": 9,
    "projection_years": 2,
    "sampling.tags.first_year": 1,
    "sampling.tags.tags_per_tonne": 0.5,
    "sampling.tags.shedding_rate": 0.2,
    "sampling.tags.tag_survival": 0.8,
}
BROWNIE = tags.brownie(reporting_rate=0.94, shedding_rate=0.2, tag_survival=0.8)
CHANCES = tags.cell_chances(BROWNIE, np.full((8, 2), 0.1), np.array([[0.9, 0.1], [0.1, 0.9]]), 0, 0)


def sampled(changes, source, count=2000, record=None):
    return constant_catch(presets.model(changes=changes), 400, count, [source], record)


@pytest.mark.parametrize("inflation", [1, 1.9])
def test_a_cohorts_recaptures_are_dirichlet_multinomial(inflation):
    yearly, monitoring = sampled(SIMPLE | {"sampling.tags.overdispersion": inflation}, "tags")
    data = monitoring.observations().tags.up_to(8)
    released, counts = data.released[0, 0, 0], data.recaptured[:, 0, 0]
    assert released == round(0.5 * yearly["catch"][0, 0] / 2)
    np.testing.assert_allclose(counts.mean(0), released * CHANCES, rtol=0.06)
    # The total's variance holds only if the cells also have the right covariances.
    for count, chance in ((counts[:, 1, 0], CHANCES[1, 0]), (counts.sum((1, 2)), CHANCES.sum())):
        assert count.var() == pytest.approx(inflation * released * chance * (1 - chance), rel=0.08)


def test_real_tags_are_kept_and_go_on_being_recaptured():
    released, recaptured = np.zeros((1, 4, 1)), np.zeros((1, 4, 1, 4, 1))
    released[0, 0], recaptured[0, 0, 0, :, 0] = 1000, [100, 300, 5, 5]
    record = Record(Observations(Tags(1, ("North",), released, recaptured)))
    data = sampled(SIMPLE, "tags", 500, record)[1].observations().tags
    assert (data.recaptured[:, 0, 0, :4, 0] == [100, 300, 5, 5]).all()
    assert not data.released[:, 1:4].any()
    assert data.released[:, 4].all()
    expected = (1000 - 410) * CHANCES[4:].sum() / (1 - CHANCES[:4].sum())
    assert data.recaptured[:, 0, 0, 4:8].sum((1, 2)).mean() == pytest.approx(expected, rel=0.03)


def test_tags_in_unreported_catch_are_not_returned():
    def returns(share):
        changes = {f"fleets.{at}.unaccounted_share": share for at in (0, 1)}
        data = sampled(SIMPLE | changes, "tags", 300)[1].observations().tags
        return data.recaptured[:, 0, :, 1].sum() / data.released[:, 0].sum()

    assert returns(1.0) / returns(0.0) == pytest.approx(0.5, rel=0.05)


def test_an_index_has_its_power_creep_step_and_noise():
    index = {"first_year": 5, "sigma": 0.2, "autocorrelation": 0.6, "power": 0.75, "creep": 0.01}
    step = [{"from_year": 30, "scale": {"sampling.cpue.catchability": 1.25}}]
    yearly, monitoring = sampled(STEADY | {"sampling.cpue": index, "changes": step}, "cpue")
    values, years = monitoring.observations().cpue.values, np.arange(5, 42)
    expected = yearly["exploitable"][0, 4:] ** 0.75 * 1.01**years * np.where(years >= 30, 1.25, 1)
    expected /= expected[years <= 20].mean()
    np.testing.assert_allclose(values.mean(0), expected, rtol=0.02)
    noise = np.log(values / expected)
    assert noise.std() == pytest.approx(0.2, rel=0.02)
    assert np.corrcoef(noise[:, 1:].ravel(), noise[:, :-1].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.02
    )


def test_a_simulated_index_carries_on_from_the_real_one():
    changes = STEADY | {"sampling.cpue": {"first_year": 1, "sigma": 0.0}}
    truth = sampled(changes, "cpue", 1)[1].observations().cpue.values
    real = 70 * truth[:, 9:18]
    real[0, 3] = np.nan
    joined = sampled(changes, "cpue", 1, Record(Observations(cpue=Series(10, real))))[1]
    expected = np.hstack([real, 70 * truth[:, 18:]])
    late = changes | {"sampling.cpue.next_year": 19}
    filled = sampled(late, "cpue", 1, Record(Observations(cpue=Series(10, real))))[1]
    np.testing.assert_allclose(filled.observations().cpue.values, expected)
    expected[0, 9:11] = np.nan  # the history's last years, in which the agency has none
    np.testing.assert_allclose(joined.observations().cpue.values, expected)


def test_length_and_age_samples_follow_the_catch():
    spec = {"first_year": 1, "measured": 1000, "aged_share": 1.0, "overdispersion": 3.0}
    short = {"first_tac_year": 1, "projection_years": 1, "history.current_tac": 400}
    _, monitoring = sampled(STEADY | short | {"sampling.compositions": spec}, "compositions", 300)
    sample = monitoring.compositions[0]
    assert (sample.measured.sum((2, 3)) == 1000).all()
    np.testing.assert_array_equal(sample.aged.sum(4), sample.measured)

    # A plain simulation: give each unfished fish a length, and weigh it by its selectivity.
    ages, rng = np.arange(1, 53), np.random.default_rng(0)
    numbers = np.exp(-0.13 * ages) / np.where(ages == 52, 1 - np.exp(-0.13), 1)
    mean = 165 * (1 - np.exp(-0.057 * (ages - 0.19)))
    lengths = rng.normal(mean, 0.16 * mean, (20_000, 52))
    weights = numbers / (1 + 19 ** ((65 - lengths) / 15))
    females = sample.aged[:, :, 0].sum((0, 1))
    for found, truth in ((females.sum(1) @ sample.lengths, lengths), (females.sum(0) @ ages, ages)):
        assert found / females.sum() == pytest.approx(
            (weights * truth).sum() / weights.sum(), rel=0.005
        )
    count = sample.measured[:, :, 0].sum(2).ravel()
    assert count.var() / (count.mean() * (1 - count.mean() / 1000)) == pytest.approx(3, rel=0.15)
