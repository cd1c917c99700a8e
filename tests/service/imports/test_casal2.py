import re

import numpy as np
import pytest

from tacline.service.errors import InvalidError, ServiceError
from tacline.service.imports.casal2.config import Block
from tacline.service.imports.casal2.parameters import _simplex
from tests.support import casal, synthesis
from tests.support.casal import YEARS, Stock
from tests.support.imports import fished, imported, mutated

FILES = Stock().files()


@pytest.mark.parametrize(
    "stock", [Stock("early"), Stock("late"), Stock("last"), Stock(later_a50=6.0)]
)
def test_the_stored_model_repeats_a_plain_simulation(stock):
    found = imported(stock.files())
    assert fished(found)[0, : len(YEARS)] == pytest.approx(stock.biomass()[1:], rel=5e-4)
    assert min(found.comparison.depletion.ours) < 0.7
    assert found.model.stock.recruitment.sigma == pytest.approx(
        np.log(casal.MULTIPLIERS).std(ddof=1)
    )
    assert any("categories female.young" in each for each in found.comparison.folded)


def test_catch_the_index_and_tags_are_in_the_dataset():
    found = imported(FILES)
    tables, tags = found.data.tables, found.model.sampling.tags
    assert {row["year"]: row["catch_t"] for row in tables["catch"] if row["catch_t"]} == casal.CATCH
    assert [row["recaptured"] for row in tables["recaptures"]] == [22, 15]
    assert (tags.tag_survival, tags.reporting_rate, tags.tags_per_tonne) == (0.9, 0.9, 300 / 320)
    assert found.model.sampling.cpue.sigma == pytest.approx(0.1, abs=0.01)


def test_tags_in_a_form_that_we_cannot_read_are_left_out_and_named():
    found = imported(FILES | {"model.csl2": FILES["model.csl2"].replace("2012 7 8", "2012 7")})
    assert "recaptures" not in found.data.tables
    assert any(
        each.startswith("Tags are not imported. model.csl2, line") for each in found.warnings
    )


def test_each_sample_after_burn_in_is_rebuilt():
    stocks = [Stock(b0=4500.0 + 50 * at, a50=3 + at / 25) for at in range(25)]
    found = imported(FILES | casal.chain(stocks, burn_in=5))
    paths = fished(found, 20)[:, : len(YEARS)]
    assert paths[np.argsort(paths[:, 0])] == pytest.approx(
        np.array([s.biomass()[1:] for s in stocks[5:]]), rel=1e-3
    )


def test_a_chain_that_never_moved_is_no_uncertainty():
    found = imported(FILES | casal.chain([Stock()] * 25, burn_in=0))
    assert found.comparison.uncertainty is None
    assert "risks come out too small" in found.model.cautions[0]


def test_the_log_is_held_against_the_configuration():
    log = (
        FILES["fit.txt"]
        + "*process[Die]\nm: 0.2 0.2 0.2 0.25 0.25 0.25\nyear: 2015\ncatch[Trawl]: 520\n*end\n"
    )
    name = "parts/population.csl2"
    found = imported(FILES | {"fit.txt": log, name: FILES[name].replace("m 0.2*3", "m 0.1*3")})
    assert found.model.stock.natural_mortality == pytest.approx(0.2)
    assert any("The log's values of Die's m are used" in each for each in found.warnings)
    with pytest.raises(
        InvalidError, match="Trawl caught 520 in 2015, but the configuration has 525"
    ):
        imported(FILES | {"fit.txt": log, name: FILES[name].replace("2015 520", "2015 525")})


def test_the_covariance_is_of_the_transformed_estimates():
    found = imported(Stock().files([[0.01, 0], [0, 0.04]]))
    sizes = np.log(
        [draw["stock.unfished_spawning_biomass"] for draw in found.model.uncertainty.draws]
    )
    assert (np.exp(np.median(sizes)), sizes.std()) == pytest.approx((5000, 0.1), rel=0.1)
    assert any(
        "not that of a minimum" in w for w in imported(Stock().files([[1, 2], [2, 1]])).warnings
    )


def test_a_simplex_of_zeros_is_level_and_any_adds_up():
    block = Block("parameter_transformation", "s", None, 0, {"sum_to_one": (None, 0, ["false"])})
    found = _simplex(block, {"simplex": np.array([[0.0, 0, 0], [1, -2, 0.5]])})
    assert found[0] == pytest.approx(np.ones(4))
    assert (found[1].sum(), found[1, 0]) == pytest.approx((4, 4 * np.e / (np.e + 3)))


def test_logs_of_one_fit_are_one_run_and_of_two_need_a_choice():
    assert imported(FILES | {"again.txt": FILES["fit.txt"]}).comparison.file == "again.txt"
    files = FILES | {"other.txt": Stock(b0=8000.0).files()["fit.txt"]}
    with pytest.raises(InvalidError, match="several runs"):
        imported(files)
    assert imported(files, runs={"other.txt": 1.0}).model.stock.unfished_spawning_biomass == 8000


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("fit.txt", "casal2 -e", "casal2 -r", "Nothing was estimated"),
        ("fit.txt", "Success", "Failed", "did not converge"),
        ("model.csl2", "parts/population.csl2", "../../outside.csl2", "is not in the upload"),
        ("model.csl2", "parts/population.csl2", "model.csl2", "includes itself"),
        ("parts/population.csl2", "type ageing", "type growth_basic", "cannot be imported"),
        (
            "parts/population.csl2",
            "@initialisation_phase Start\ntype Derived",
            "@initialisation_phase Start\ntype cinitial",
            "unfished equilibrium",
        ),
        (
            "parts/population.csl2",
            "categories stage=young",
            "categories stage=old",
            "not among the categories",
        ),
        ("parts/population.csl2", "m 0.2*3 0.25*3", "m 0.2 0.25", "where 6 are needed"),
    ],
)
def test_a_refusal_names_the_file_and_the_line(file, old, new, words):
    line = FILES[file][: FILES[file].index(old)].count("\n") + 1
    with pytest.raises(InvalidError, match=rf"{re.escape(file)}, line {line}: .*{words}"):
        imported(FILES | {file: FILES[file].replace(old, new)})


def test_a_configuration_that_was_edited_after_the_fit_is_refused():
    name = "parts/population.csl2"
    with pytest.raises(InvalidError, match="cannot repeat this run"):
        imported(FILES | {name: FILES[name].replace("m 0.2*3", "m 0.4*3")})


@pytest.mark.parametrize(
    "files", [FILES, {"Report.sso": synthesis.Stock(areas=2).report()}], ids=["casal2", "ss3"]
)
@pytest.mark.long
def test_a_damaged_run_is_refused_or_still_gives_its_biomass(files):
    rng, whole, refused = (
        np.random.default_rng(0),
        imported(files).comparison.spawning_biomass.ours,
        0,
    )
    for _ in range(40):
        try:
            found = imported(mutated(files, rng)).comparison.spawning_biomass
        except ServiceError:
            refused += 1
        else:
            assert found.ours[: len(YEARS) - 1] == pytest.approx(whole[: len(YEARS) - 1], rel=0.05)
    assert 0 < refused < 40
