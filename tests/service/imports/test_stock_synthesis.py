import gzip
import re

import numpy as np
import pytest

from tacline.service.errors import InvalidError
from tests.support import synthesis
from tests.support.imports import fished, imported, zipped
from tests.support.synthesis import YEARS, Stock

QUARTERS = (0.25,) * 4
REPORT = Stock().report()


def biomass(stock):
    values = stock.derived()
    return np.array([values[f"{'SPB' if stock.old else 'SSB'}_{year}"] for year in YEARS])


@pytest.mark.parametrize(
    ("stock", "tolerance"),
    [
        (Stock(), 1e-4),
        (Stock(version="3.24U", sexes=1, popes=True), 1e-4),
        (Stock(sexes=1, halved=True), 1e-4),
        (Stock(females=0.7, kept=0.6, shrinking=0.02), 1e-4),
        (Stock(areas=2), 1e-4),
        (Stock(seasons=QUARTERS, recruiting_season=2), 1e-4),
        (Stock(seasons=QUARTERS, popes=True), 1e-4),
        (Stock(seasons=(0.4, 0.6), spawning_season=1, recruiting_season=1), 1e-4),
        (Stock(seasons=QUARTERS, areas=2), 0.01),
    ],
)
def test_the_stored_model_repeats_a_plain_simulation(stock, tolerance):
    found = imported({"Report.sso": stock.report()})
    assert fished(found)[0, : len(YEARS)] == pytest.approx(biomass(stock), rel=tolerance)
    assert found.comparison.spawning_biomass.largest_error < tolerance
    assert found.model.first_tac_year == YEARS.stop
    assert bool(found.comparison.folded) == (len(stock.seasons) > 1)
    assert any("discards" in each for each in found.model.cautions) == (stock.kept < 1)


def test_an_index_goes_on_with_its_fitted_catchability_and_error():
    found = imported({"Report.sso": REPORT})
    index, (fit,) = found.model.sampling.cpue, found.comparison.indices
    residuals = np.log(np.divide(fit.observed, fit.source))
    assert index.q == pytest.approx(
        0.01 * 0.9, rel=1e-3
    )  # our selectivity peaks at 1, and its at 0.9
    assert index.sigma == pytest.approx(np.sqrt(np.mean(residuals**2)))
    assert [row["index"] for row in found.data.tables["cpue"]] == fit.observed


def test_a_run_with_no_benchmarks_goes_on_as_in_its_last_year():
    empty = re.sub(r"(?m)^(\S+ \S+ (1998|2015) \d \d \d x) .*", r"\1" + " 0" * 9, REPORT)
    assert empty.count(" x 0 0 0 0 0 0 0 0 0") > 10
    whole, found = (imported({"Report.sso": each}).comparison.msy.ours for each in (REPORT, empty))
    assert found == pytest.approx(whole)


@pytest.mark.parametrize("name", ["Total", "all", "Discards", "Line.1"])
def test_a_fleet_keeps_its_catch_whatever_it_is_called(name):
    stock = Stock(areas=2)
    found = imported({"Report.sso": stock.report().replace("Line1", name)})
    assert fished(found)[0, : len(YEARS)] == pytest.approx(biomass(stock), rel=1e-4)
    assert not any("option" in each for each in found.warnings)


def test_files_of_another_run_are_not_used():
    files = {"Report.sso": REPORT.replace("DEFINITIONS", "StartTime: Monday\nDEFINITIONS")}
    files["covar.sso"] = "start_time: Sunday\n" + synthesis.covariance(Stock(), 0.1)
    files["CompReport.sso"] = "StartTime: Sunday\n" + synthesis.compositions()
    assert sum("is of another run" in each for each in imported(files).warnings) == 2


def test_ours_does_not_follow_the_printed_biomass():
    line = next(line for line in REPORT.split("\n") if line.startswith("1 2010 TIME"))

    def with_biomass(factor):
        words = line.split()
        words[4] = str(factor * float(words[4]))
        return {"Report.sso": REPORT.replace(line, " ".join(words))}

    found = imported(with_biomass(1.02))
    assert found.comparison.spawning_biomass.ours[9] == pytest.approx(biomass(Stock())[9], rel=1e-4)
    assert "by up to 2.0%" in found.model.cautions[0]
    with pytest.raises(InvalidError, match=r"cannot repeat this run\. In 2010, spawning biomass"):
        imported(with_biomass(1.1))


def test_each_mcmc_draw_is_rebuilt():
    stocks = [Stock(r0=900.0 + 10 * at, mortality=0.29 + at / 1000, seed=at) for at in range(20)]
    found = imported({"Report.sso": REPORT} | synthesis.posteriors(stocks))
    draws = found.model.uncertainty.draws
    for draw, stock in zip(draws, stocks, strict=True):
        numbers = stock.history()[0][YEARS[0], 0][0]
        assert np.array(draw["history.numbers_at_age"]) == pytest.approx(1000 * numbers, rel=1e-4)
        assert draw["stock.natural_mortality"] == pytest.approx(stock.natural(0), rel=1e-4)
    assert sorted(fished(found, 20)[:, 0]) == pytest.approx(
        sorted(biomass(s)[0] for s in stocks), rel=1e-4
    )
    assert found.comparison.uncertainty.kind == "mcmc"


@pytest.mark.parametrize(
    ("folder", "used"), [("mcmc", True), ("MCMC/chain_1", True), ("high_m", False)]
)
def test_a_chain_in_a_folder_within_is_used_only_if_that_is_named_for_it(folder, used):
    chain = synthesis.posteriors([Stock(r0=900.0 + at, seed=at) for at in range(20)])
    inner = {"Report.sso": Stock(mortality=0.4).report()} if "/" not in folder else {}
    files = {f"base/{folder}/{name}": text for name, text in (chain | inner).items()}
    found = imported({"base/Report.sso": REPORT} | files)
    assert bool(found.model.uncertainty.draws) == used
    assert any("may be of another run" in note for note in found.warnings) != used


def test_without_mcmc_the_covariance_is_drawn_from_and_without_that_it_is_said():
    found = imported({"Report.sso": REPORT, "covar.sso": synthesis.covariance(Stock(), 0.1)})
    sizes = np.log(
        [draw["stock.unfished_spawning_biomass"] for draw in found.model.uncertainty.draws]
    )
    assert sizes.std() == pytest.approx(0.1, rel=0.1)
    assert np.exp(sizes.mean()) == pytest.approx(Stock().derived()["SSB_Virgin"], rel=1e-4)
    assert "no MCMC draws and no covariance" in imported({"Report.sso": REPORT}).model.cautions[0]


def test_runs_join_by_weight():
    stocks = {"low": Stock(mortality=0.25, shrinking=0.01), "high": Stock(r0=2000.0)}
    files = {f"{name}/Report.sso": stock.report() for name, stock in stocks.items()}
    with pytest.raises(InvalidError, match=r"several runs.*high/Report.sso, low/Report.sso"):
        imported(files)
    found = imported(files, runs={"low": 1.0, "high": 3.0})
    paths = fished(found, 100)[:, : len(YEARS)]
    low, high = (np.isclose(paths, biomass(each), 1e-3).all(1) for each in stocks.values())
    assert (low | high).all()
    assert 0.6 < high.mean() < 0.9
    assert (found.comparison.file, found.comparison.other_runs[0].weight) == (
        "high/Report.sso",
        0.25,
    )
    with pytest.raises(InvalidError, match="differ in their sexes"):
        imported(
            files | {"low/Report.sso": Stock(sexes=1).report()}, runs={"low": 1.0, "high": 3.0}
        )


def test_files_are_known_by_what_they_hold():
    files = {"run/a.txt.gz": gzip.compress(REPORT.replace("\n", "\r\n").encode("utf-16"))}
    files |= {"run/b": synthesis.compositions(), "run/retro/Report.sso": Stock(r0=5.0).report()}
    found = imported({"upload.zip": zipped(files)})
    tables = found.data.tables
    assert found.comparison.file == "run/a.txt"
    assert [
        (r["sex"], r["age"], r["share"], r["sample_size"]) for r in tables["age_frequency"]
    ] == [(sex, age, 0.25, 40) for sex in ("female", "male") for age in (2, 3)]
    assert [(r["length_cm"], r["measured"]) for r in tables["length_frequency"]] == [
        (22, 4000),
        (26, 6000),
    ]
    assert any("1 rows of run/b are not imported" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Active_count: 9", "Active_count: 0", "Nothing was estimated"),
        ("2e-05 is_final", "3.5 is_final", "did not converge"),
        ("SSB_Virgin ", "SSB_Virgin 1e-315 ", "the report that an MCMC leaves"),
        ("Function: 3", "Function: 2", "Fit the run with function 3"),
        ("1 SR_sigmaR", "1 Herm_Infl_age 4\n1 SR_sigmaR", "cannot change sex"),
        ("#V3.30.22", "#V3.11", "Only Stock Synthesis 3.24 and 3.30"),
        ("1 1 1 1 2005 1 B ", "1 1 1 1 2005 1 B -nan#", "should be a number"),
        ("Season_Durations: 1", "Season_Durations: 0.25", "seasons as years"),
    ],
)
def test_a_refusal_names_the_file_and_the_line(old, new, words):
    line = REPORT[: REPORT.index(old)].count("\n") + 1
    with pytest.raises(InvalidError, match=rf"Report\.sso, line {line}: .*{re.escape(words)}"):
        imported({"Report.sso": REPORT.replace(old, new)})


def test_a_cut_or_missing_report_is_refused():
    lines = REPORT.split("\n")
    for end in range(3, len(lines) - 3, 29):
        with pytest.raises(InvalidError, match=r"Report\.sso, line \d+"):
            imported({"Report.sso": "\n".join([*lines[:end], ""])})
    with pytest.raises(InvalidError, match=r"None of the 1 files is a Stock Synthesis Report\.sso"):
        imported({"control.ss": "1 2 3"})
