from dataclasses import replace

import numpy as np
import pytest

from tacline.core.data.observations import GeneTags, Observations
from tacline.core.estimators.gene_tags import abundance
from tacline.core.model.record import Record
from tests.support import presets
from tests.support.simulation import constant_catch

CERTAIN = {"history.recruits_sigma": 0, "uncertainty": {}, "stock.recruitment.sigma": 0}


def simulate(source, count, changes=None, record=None):
    model = presets.model("bluefin-like", CERTAIN | {"projection_years": 4} | (changes or {}))
    return constant_catch(model, 17647, count, [source], record)[1].observations()


def gene_tags(**changes):
    changes = {f"sampling.gene_tags.{name}": value for name, value in changes.items()}
    return simulate("gene_tags", 4000, {"sampling.gene_tags.least_matches": 0} | changes).gene_tags


@pytest.mark.parametrize("inflation", [1, 1.8])
def test_matches_have_the_stated_mean_and_variance(inflation):
    matches = gene_tags(overdispersion=inflation).values[:, 0, 2]
    # The two-year-olds of 2016 are the preset's 5.05 million recruits after two years at M = 0.4.
    assert matches.mean() == pytest.approx(5000 * 10_000 / (5.05e6 * np.exp(-0.8)), rel=0.015)
    assert matches.var() / matches.mean() == pytest.approx(inflation, rel=0.06)


def test_bias_and_its_trend_scale_the_estimate():
    plain, biased = gene_tags(), gene_tags(bias=0.5, bias_trend=0.1)
    ratio = plain.values[..., 2].mean(0) / biased.values[..., 2].mean(0)
    np.testing.assert_allclose(ratio, 0.5 * 1.1 ** np.arange(1, len(ratio) + 1), rtol=0.01)


def test_extra_fish_are_scanned_only_when_matches_are_few():
    plain, adaptive = gene_tags(overdispersion=3), gene_tags(overdispersion=3, least_matches=20)
    few = plain.values[..., 2] < 20
    assert 0.05 < few.mean() < 0.9
    np.testing.assert_array_equal(adaptive.values[..., 1], np.where(few, 15_000, 10_000))
    np.testing.assert_array_equal(adaptive.values[~few], plain.values[~few])
    assert np.nanstd(abundance(adaptive).values[:, 0]) < np.nanstd(abundance(plain).values[:, 0])
    # The extra fish meet the same chance, so all 15,000 are as one beta-binomial sample.
    always = gene_tags(overdispersion=3, least_matches=10_000).values[:, 0, 2]
    assert always.var() / always.mean() == pytest.approx(1 + 2 * 1.5, rel=0.07)


def test_real_gene_tags_keep_their_years_and_their_gaps():
    real = GeneTags.of({2015: (3000, 15_000, 20), 2017: (6000, 12_000, 67)})
    found = simulate("gene_tags", 3, record=Record(Observations(gene_tags=real))).gene_tags
    np.testing.assert_array_equal(found.values[1, :3], real.values[0])
    # The matches of 2019's releases would be known by now, and those of 2020's not yet.
    np.testing.assert_array_equal(found.values[1, 3:6, 0], [np.nan, np.nan, 5000])


def test_new_samples_meet_old_ones_including_real_ones():
    smaller = {"sampling.kin.juveniles": 700, "sampling.kin.adults": 300}
    past = simulate("kin", 1, smaller).up_to(2019)
    real = Record(replace(past, catch=None))
    expected, found = (
        simulate("kin", 1, smaller),
        simulate("kin", 1, {"sampling.kin.next_year": 2020}, real),
    )
    assert [2002, 2023] in found.parent_offspring.labels[:, :2].tolist()
    for name in ("parent_offspring", "half_siblings"):
        ours, theirs = getattr(found, name), getattr(expected, name)
        np.testing.assert_array_equal(ours.labels, theirs.labels)
        # Real rows cannot show adults that were too young to be a parent of any cohort in them.
        shown = ours.labels[:, -1] > 8
        np.testing.assert_array_equal(ours.comparisons[:, shown], theirs.comparisons[:, shown])
        np.testing.assert_array_equal(ours.up_to(2019).pairs, getattr(past, name).pairs)
    siblings = dict(zip(map(tuple, ours.labels.tolist()), ours.comparisons[0], strict=True))
    assert (siblings[2002, 2016], siblings[2002, 2017]) == (700 * 700, 700 * 1500)
