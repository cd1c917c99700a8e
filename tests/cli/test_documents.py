"""Request files and datasets, as `tacline run` finds them on disk."""

import json

import pytest
from typer.testing import CliRunner

from tacline.cli import documents
from tacline.cli.main import app
from tests.support.files import MACQUARIE
from tests.support.uploads import zipped

REQUEST = (
    'kind = "advice"\ntac_year = 2018\ncurrent_tac = 450\nprocedure = {preset = "macquarie-mp1"}\n'
)


def run(request):
    done = CliRunner().invoke(app, ["run", str(request), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_request_in_another_encoding(encoding, tmp_path, capsys):
    (tmp_path / "a.TOML").write_bytes('name = "Crête"\r\n'.encode(encoding))
    (tmp_path / "a.json").write_bytes('{"name": "Crête"}'.encode(encoding))
    assert (
        documents.load(tmp_path / "a.TOML")
        == documents.load(tmp_path / "a.json")
        == {"name": "Crête"}
    )
    assert ("'Crête'" in capsys.readouterr().err) == (encoding == "cp1252")


def test_a_folder_sends_its_tables_or_its_only_file_and_names_the_rest(tmp_path, capsys):
    for name in ("stock.csv", "README.txt", ".DS_Store"):
        (tmp_path / name).touch()
    assert documents.table_files([tmp_path]) == {"tables": tmp_path / "stock.csv"}
    (tmp_path / "tac.csv").touch()
    assert documents.table_files([tmp_path]) == {"tac": tmp_path / "tac.csv"}
    assert capsys.readouterr().err.endswith(": stock.csv. [files_not_used]\n")


def test_a_zip_gives_the_advice_of_its_folder_and_its_warnings(tmp_path):
    files = {file.name: file.read_bytes() for file in MACQUARIE.glob("*.csv")}
    (tmp_path / "data.zip").write_bytes(zipped(files | {"effort.csv": "year,hooks"}))
    (tmp_path / "zip.toml").write_text(REQUEST + 'dataset = "data.zip"')
    (tmp_path / "folder.toml").write_text(REQUEST + f"dataset = {{tables = '{MACQUARIE}'}}")
    (from_zip, _), (from_folder, said) = run(tmp_path / "zip.toml"), run(tmp_path / "folder.toml")
    assert (from_zip["tac"], "not used" in said) == (from_folder["tac"], False)
    assert set(from_zip["warnings"]) == {
        "In the dataset, Files not used: effort.csv.",
        *from_folder["warnings"],
    }


@pytest.mark.parametrize(
    "path", [r"'data\tac.csv'", r'"data\tac.csv"', r"{tac = '.\data\tac.csv'}"]
)
def test_a_path_may_have_backslashes(path, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/tac.csv").touch()
    (tmp_path / "data/rule.json").write_text('{"a": 1}')
    (tmp_path / "a.toml").write_text(f"dataset = {path}\nprocedure.file = 'data\\rule.json'")
    request = documents.load(tmp_path / "a.toml")
    assert documents.with_datasets(request, tmp_path, lambda _, data, __: data) == {
        "dataset": {"tac": tmp_path / "data/tac.csv"},
        "procedure": {"a": 1},
    }
