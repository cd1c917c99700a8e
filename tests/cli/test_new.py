"""What `tacline new` writes runs once it is filled in, and not before."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import tacline
from tacline.cli import documents
from tacline.cli.main import app
from tacline.service.client.given_data import as_received, packed
from tests.support.files import MACQUARIE, ROOT
from tests.support.uploads import kept_files, read

STOCK = ROOT / "examples/production/simulated-stock.csv"
ANSWERS = {
    **{"natural_mortality": 0.2, "steepness": 0.75, "last_age": 12, "sigma": 0.1},
    **{"linf_cm": 100, "k": 0.2, "t0": 0, "cv": 0.1, "weight_a": 1e-5, "weight_b": 3},
    **{"at_50": 4, "at_95": 6, "unfished_spawning_biomass": 30_000, "initial_depletion": 1},
    **{"reporting_rate": 0.94, "tag_survival": 1, "shedding_rate": 0, "tags_per_fish": 2},
    **{"target": 0.04, "max_change": 0.2, "multiplier": 0.9, "current_tac": 800},
    "series": '"survey"',
}


def new(*arguments):
    return CliRunner().invoke(app, ["new", *map(str, arguments)], catch_exceptions=False)


def filled(path):
    def answer(found):
        return f"{found[1]} = {ANSWERS[found[1]]}"

    path.write_text(re.sub(r'(\w+) = "FILL IN"', answer, path.read_text()))
    return path


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("data", [MACQUARIE, STOCK], ids=["tags", "index"])
@pytest.mark.parametrize("kind", ["advice", "estimate", "assess", "mse"])
def test_it_runs_once_filled_in(data, kind):
    assert new(data, "--kind", kind).exit_code == 0
    request = Path(f"{kind}.toml")
    with pytest.raises(tacline.RefusedError, match="FILL IN"):
        tacline.run(request)
    small = {"replicates": 2, "operating_model.projection_years": 4} if kind == "mse" else {}
    small |= {"operating_model.stock.recruitment.sigma": 0} if kind == "assess" else {}
    assert tacline.run(filled(request), 1, set=small).job.kind == kind


def test_years_and_the_tac_come_from_the_data_and_no_biology_does():
    Path("requests").mkdir()
    shutil.copytree(MACQUARIE, "data")
    Path("data/tac.csv").write_text("year,tac_t\n2017,450\n2018,470\n")
    new("data", "--output", "requests/a.toml")
    request = tomllib.loads(Path("requests/a.toml").read_text())
    assert (request["dataset"], request["tac_year"], request["current_tac"]) == (
        "../data",
        2019,
        470,
    )
    assert request["procedure"]["rule"]["estimator"]["natural_mortality"] == "FILL IN"
    assert tacline.run(filled(Path("requests/a.toml"))).last_data_year == 2017


def test_it_never_overwrites_and_says_what_the_data_lack():
    Path("advice.toml").write_text("mine")
    assert (new(MACQUARIE).exit_code, Path("advice.toml").read_text()) == (2, "mine")
    refused = new(MACQUARIE / "catch.csv", "--kind", "mse")
    assert (refused.exit_code, "The data have catch." in refused.stderr) == (2, True)
    assert not Path("mse.toml").exists()


def test_the_user_chooses_among_several_indices():
    Path("data").mkdir()
    years = range(2010, 2020)
    Path("data/catch.csv").write_text("year,catch_t\n" + "".join(f"{y},800\n" for y in years))
    rows = "".join(f"{y},survey,2\n{y},trawl,{y - 2000}\n" for y in years)
    Path("data/indices.csv").write_text("year,series,index\n" + rows)
    new("data")
    assert tacline.run(filled(Path("advice.toml"))).tac == pytest.approx(0.9 * 800)


def test_a_survey_in_every_other_year_and_an_item_of_a_list():
    Path("data").mkdir()
    Path("data/catch.csv").write_text(
        "year,catch_t\n" + "".join(f"{y},300\n" for y in range(2010, 2023))
    )
    Path("data/cpue.csv").write_text(
        "year,index\n" + "".join(f"{y},2\n" for y in range(2011, 2022, 2))
    )
    for kind in ("advice", "mse"):
        new("data", "--kind", kind, "--output", f"{kind}.toml")
    advice = tacline.run(filled(Path("advice.toml")), set={"current_tac": 300})
    assert (advice.tac, advice.last_data_year) == (pytest.approx(270), 2022)
    changes = {"replicates": 2, "operating_model.fleets.all.illegal_catch_t": 20}
    wrong_scale = {"operating_model.sampling.indices.cpue.q": 0.01}
    mse = tacline.run(filled(Path("mse.toml")), set=changes | wrong_scale)
    assert mse["results"][1]["statistics"]["failed_fit_share"] == 0
    assert any(
        "which q gives" in check["quantity"] for check in mse["model_checks"] if check["flagged"]
    )


@pytest.mark.parametrize(
    ("given", "indices", "has_lengths"),
    [
        (["in", "--set", 'ignore_files=["sizes.csv"]'], {830, 790, 1.5, 1.25}, False),
        (["in/Hake data.xlsx", "cpue=in/pot_cpue_2021.csv", "in/sizes.csv"], {830, 790}, True),
        (["in/Hake data.xlsx", "--set", 'units={"Biomass (t)": "100"}'], {83_000, 79_000}, False),
    ],
)
def test_it_takes_what_upload_takes_and_its_request_reads_the_same(given, indices, has_lengths):
    for folder in ("in", "out"):
        Path(folder).mkdir()
    for name, content in kept_files().items():
        Path("in", name).write_bytes(content)
    said = new(*given, "--output", "out/a.toml")
    assert said.exit_code == 0
    request = tomllib.loads(Path("out/a.toml").read_text())
    read_again = documents.with_datasets(
        request, Path("out"), lambda _, data, options: read(options, **as_received(packed(data)[1]))
    )["dataset"]
    assert {row["index"] for row in read_again.tables["indices"]} == indices
    assert ("length_frequency" in read_again.tables) == has_lengths
    assert all(warning in said.stderr for warning in read_again.warnings if "is read as" in warning)
