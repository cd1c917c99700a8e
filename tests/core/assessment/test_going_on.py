"""A fitted model samples as the agency does, and a model that does not, or that misfits, says so."""

import numpy as np
import pytest

from tacline.core.assessment.fit import Fit
from tacline.core.assessment.handover import handed_over
from tacline.core.findings import on_models
from tacline.core.model.doubts import findings
from tacline.core.model.monitoring import Monitoring
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.schedule import Spacing
from tacline.core.specs.paths import with_changes
from tacline.service.ingest.arrays.observations import to_record
from tests.support import assessments
from tests.support.simulation import constant_catch

SAMPLES = {"trawl": {"first_year": 2011, "measured": 300, "aged_share": 0.3, "aged": 120}}
TRUTH = assessments.one_way_trip(0.3, {"sampling.by_fleet": SAMPLES})
TABLES, _ = next(assessments.histories(TRUTH))
STOCK = TRUTH.model_dump(mode="json", include={"stock", "fleets"}) | {
    "history": {"first_year": 1991}
}


def rows(table, years, **values):
    return [row | values for row in TABLES[table] if row["year"] in years]


# The history ends in 2020.
REAL = {
    "catch": TABLES["catch"],
    "indices": rows("cpue", range(1992, 2021, 3), series="survey", cv=0.25)
    + rows("cpue", range(1991, 2005), series="logbook"),
    "length_frequency": rows("length_frequency", range(2011, 2021, 2)),
    "age_length": rows("age_length", range(2011, 2015)),
    "age_frequency": rows("age_frequency", (2012, 2016, 2020)),
}


def completed(tables=REAL, model=STOCK, **sampling):
    given = model | {"sampling": sampling} if sampling else model
    return assessments.problem(to_record(tables), given).model


def codes(model, tables, level="serious"):
    return [
        each.code for each in findings(model, to_record(tables)).warnings if each.level == level
    ]


@pytest.mark.parametrize(
    ("years", "every", "ended"),
    [
        (range(2000, 2021), 1, False),
        (range(2000, 2019), 1, False),  # late
        (range(2000, 2018), 1, True),
        ([2010, 2011, 2012, 2013, 2014, 2018, 2019], 1, False),  # one lapse
        ([2010, 2011, 2013, 2014, 2016, 2017, 2019], 2, False),
        ([2005, 2008, 2011, 2014, 2017, 2018, 2019, 2020], 1, False),  # a new design
        ([2000, 2001, 2002, 2003, 2008, 2014, 2020], 6, False),  # thinned out
        ([2009, 2012, 2015], 3, False),
        ([2008, 2011, 2014], 3, True),
        ([2020], 1, False),
        ([2009], 1, True),
    ],
)
def test_the_spacing_of_a_series(years, every, ended):
    found = Spacing.of(years, 2020)
    assert (found.every, found.ended) == (every, ended)


def test_each_series_keeps_its_spacing_phase_size_and_end():
    model = completed()
    sources = ["indices", "by_fleet"]
    seen = constant_catch(
        with_changes(model, {"projection_years": 9}), 300, 1, sources, to_record(REAL)
    )[1]
    survey, logbook = (seen.indices[name].data() for name in ("survey", "logbook"))
    assert survey.known_years == [*range(1992, 2030, 3)]
    assert survey.cv.over(range(2022, 2023)) == 0.25
    assert logbook.known_years == [*range(1991, 2005)]
    samples = seen.samples().of(0)

    def sizes(fish):
        return {year: own.count.sum() for year, own in fish.by("year").items()}

    assert sizes(samples.length_frequency) == dict.fromkeys(range(2011, 2030, 2), 300)
    assert sizes(samples.age_frequency) == dict.fromkeys(range(2012, 2030, 4), 120)
    assert samples.age_length.year.max() == 2014
    assert {*samples.length_frequency.fleet} == {"trawl"}
    said = " ".join(each for each in model.warnings if each.code == on_models.SAMPLING_TAKEN.name)
    for path in (
        "every = 3, stated_cv = 0.25. Set other values in sampling.indices.survey",
        "logbook.last_year",
        "trawl.random_ages",
        "ages_at_length.last_year",
    ):
        assert path in said
    assert not codes(with_changes(model, {assessments.BIOMASS: 10_000}), REAL)
    Monitoring(model, to_record(REAL), ["lengths", "lengths.trawl"], Streams(0, 0, 1))


@pytest.mark.parametrize(
    ("first", "width"), [(22.5, 5), (20, 5), (30, 1), (31.25, 2.5), (35.25, 0.5)]
)
def test_simulated_lengths_fall_in_the_real_classes(first, width):
    classes = first + width * np.arange(12)
    lengths = [{"year": 2020, "length_cm": cm, "raised": 1e4, "sample_size": 800} for cm in classes]
    tables = REAL | {"length_frequency": lengths, "age_length": []}
    model = with_changes(completed(tables), {"projection_years": 1})
    sample = constant_catch(model, 300, 1, ["lengths"], to_record(tables))[1].compositions[0]
    assert {*classes} < {*sample.lengths}
    assert np.diff(sample.lengths) == pytest.approx(width)
    assert sample.measured.sum() == 800


def test_a_survey_that_catches_nothing_goes_on_sampling():
    tables = REAL | {"age_frequency": rows("age_frequency", (2019, 2020), fleet="research")}
    model = completed(tables, {name: part for name, part in STOCK.items() if name != "fleets"})
    seen = constant_catch(
        with_changes(model, {"projection_years": 1}), 300, 1, ["by_fleet"], to_record(tables)
    )
    assert (
        seen[1].samples().of(0).age_frequency.by("year", "fleet")[2021, "research"].count.sum()
        == 120
    )


def test_what_the_user_states_stands_and_is_held_against_the_record():
    survey = {"first_year": 1992, "sigma": 0.2, "every": 1}
    model = completed(indices={"survey": survey}, by_fleet={"trawl": {"measured": 50, "bin_cm": 2}})
    own = model.sampling.by_fleet["trawl"]
    assert (model.sampling.indices["survey"].every, own.measured, own.bin_cm, own.every) == (
        1,
        50,
        2,
        2,
    )
    resumed = with_changes(
        model, {assessments.BIOMASS: 10_000, "sampling.indices.logbook.last_year": None}
    )
    found = [w for w in findings(resumed, to_record(REAL)).warnings if w.is_grave]
    assert [each.code for each in found] == [on_models.SAMPLED_UNLIKE_REAL.name] * 2
    assert "sampling.indices.survey.every to 3" in " ".join(found)
    assert "sampling.indices.logbook.last_year to 2004" in " ".join(found)


def test_a_refit_takes_anew_what_was_taken_and_keeps_what_was_set():
    changed = with_changes(completed(), {"sampling.by_fleet.trawl.measured": 900})
    later = REAL | {
        "indices": rows("cpue", range(2015, 2021), series="survey")
        + rows("cpue", range(1991, 2021), series="logbook")
    }
    model = completed(later, changed.model_dump(mode="json"))
    assert [(each.every, each.last_year) for each in model.sampling.indices.values()] == [
        (1, None)
    ] * 2
    assert model.sampling.by_fleet["trawl"].measured == 900
    assert not any("every 3 years" in each for each in model.warnings)


def test_a_refit_goes_on_with_a_table_that_is_new():
    earlier = completed({name: REAL[name] for name in ("catch", "age_frequency")})
    own = completed(REAL, earlier.model_dump(mode="json")).sampling.by_fleet["trawl"]
    assert (own.measured, own.every, own.aged, own.random_ages.every) == (300, 2, 120, 4)


def test_tags_gene_tags_and_kin_go_on_as_they_were():
    sampling = {
        "tags": {"first_year": 2008, "tags_per_tonne": 2, "every": 2},
        "gene_tags": {"first_year": 2006, "released": 3000, "scanned": 7000, "last_year": 2012},
        "kin": {
            "first_year": 2008,
            "juveniles": 600,
            "adults": 400,
            "adult_fleet": "trawl",
            "every": 3,
        },
    }
    tables, _ = next(assessments.histories(with_changes(TRUTH, {"sampling": sampling})))
    kin = {"first_year": 2008, "adult_fleet": "trawl"}
    model = completed(tables, gene_tags={"first_year": 2006}, kin=kin)
    tags, genes, kin = model.sampling.tags, model.sampling.gene_tags, model.sampling.kin
    assert (tags.every, tags.tags_per_tonne, tags.last_year) == (2, 2, None)
    assert (genes.released, genes.scanned, genes.last_year) == (3000, 7000, 2012)
    assert (kin.every, kin.juveniles) == (3, 600)
    # No row shows the adults that were too young to be a parent.
    assert 300 < kin.adults <= 400
    model = with_changes(model, {"projection_years": 7})
    seen = constant_catch(model, 300, 1, sampling, to_record(tables))[1].observations()
    assert (seen.tags.released[0, :, 0] > 0).tolist() == [True, False] * 10
    assert seen.gene_tags.known_years[-1] == 2012
    assert {*seen.half_siblings.known} == {*range(2011, 2028, 3)}


@pytest.mark.parametrize(
    ("changes", "flagged"),
    [
        ({}, set()),
        (
            {"fleets.trawl.selectivity": {"type": "logistic", "at_50": 30, "at_95": 40}},
            {"lengths", "ages"},
        ),
        (
            {"stock.biology.sexes.both.k": 0.12, assessments.BIOMASS: 15_000},
            {"ages", "ages_at_length"},
        ),
    ],
)
def test_real_lengths_and_ages_are_held_against_the_model(changes, flagged):
    tables = {
        name: TABLES[name] for name in ("catch", "length_frequency", "age_length", "age_frequency")
    }
    found = findings(with_changes(TRUTH, changes), to_record(tables))
    assert {each.source for each in found.comparisons} == {"lengths", "ages", "ages_at_length"}
    assert {each.source for each in found.comparisons if each.flagged} >= flagged
    assert bool(flagged) == (on_models.MISFIT.name in [each.code for each in found.warnings])


def test_a_fit_hands_on_its_findings_with_their_levels_and_a_refit_drops_them():
    record, grave = (
        to_record({name: TABLES[name] for name in ("catch", "cpue")}),
        on_models.MISFIT("Old news."),
    )

    def levels(sigma):
        given = STOCK | {"sampling": {"cpue": {"first_year": 1991, "sigma": sigma}}}
        fit = Fit.of(assessments.problem(record, given, estimate={assessments.BIOMASS: {}}))
        model = handed_over(fit, None, [grave])
        return model, {each.code: each.level for each in model.warnings}

    model, found = levels(0.05)
    assert (found[grave.code], found[on_models.BEST_FIT_ALONE.name]) == ("serious", "note")
    assert levels(1.0)[1][on_models.BEST_FIT_ALONE.name] == "serious"
    again = assessments.problem(record, model).model
    assert not again.cautions
    assert not again.findings


def test_an_unfished_start_is_serious_where_the_fishery_was_already_large():
    def level(since):
        tables = {name: rows(name, range(since, 2021)) for name in ("catch", "cpue")}
        model = completed(tables, STOCK | {"history": {}})
        return next(w.level for w in model.warnings if w.code == on_models.ASSUMED_UNFISHED.name)

    assert (level(1991), level(2008)) == ("note", "serious")
