"""Each guide runs as written, on the files that it shows, and prints what it says."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.files import ROOT
from tests.support.service import environment

FOLDERS = {
    "getting-started.md": "walkthrough",
    "guides/tagged-stock.md": "walkthrough",
    "guides/catch-and-index.md": "catch-and-index",
    "guides/imported-run.md": "imported-run",
}
NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def words(line):
    """Without the figures, or the padding that goes with their width."""
    return re.sub(r"[\s─━]", "", NUMBER.sub("#", line))


def figures(line):
    return [float(number.replace(",", "")) for number in NUMBER.findall(line)]


def agrees(shown, printed):
    """Another machine's rounding may send a search to a slightly different point."""
    close = pytest.approx(figures(shown), rel=0.02, abs=1e-3)
    return words(shown) == words(printed) and figures(printed) == close


def follow(page, running, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "tests").symlink_to(ROOT / "tests")
    settings = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "no_proxy": "*",
        "COLUMNS": "80",
    }
    done = subprocess.run(
        ["bash", "-euc", "".join(blocks(page, "sh"))],
        cwd=folder / "examples" / FOLDERS[page],
        env=environment(url=running.url) | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    printed = iter(done.stdout.splitlines())  # so the lines must come in order
    for shown in "".join(blocks(page, "text")).splitlines():
        assert any(agrees(shown, line) for line in printed), f"{shown}\nis not in\n{done.stdout}"
    # A guide shows, and explains, every kind of grave finding that it raises.
    grave = re.findall(r"^Warning: .*\[(\w+)[^[\n]*$", done.stdout, re.MULTILINE)
    assert {code for code in grave if f"[{code}]" not in "".join(blocks(page, "text"))} == set()
    return done.stdout


def test_getting_started(embedded, tmp_path):
    assert "Warning" not in follow("getting-started.md", embedded, tmp_path)


@pytest.mark.long
def test_a_tagged_stock(embedded, tmp_path):
    follow("guides/tagged-stock.md", embedded, tmp_path)
    report = (tmp_path / "examples/walkthrough/2018.html").read_text()
    assert "The procedure is the one tested" in report


@pytest.mark.long
def test_catch_and_an_index(embedded, tmp_path):
    follow("guides/catch-and-index.md", embedded, tmp_path)
    found = json.loads((tmp_path / "examples/catch-and-index/best.json").read_text())["findings"]
    codes = {each["code"] for each in found}
    assert {code for code in codes if code.startswith("fit_assumes")} == set()
    assert {"optimum_at_bound", "best_fit_alone"} <= codes


@pytest.mark.long
def test_an_imported_run(embedded, tmp_path):
    follow("guides/imported-run.md", embedded, tmp_path)


@pytest.mark.parametrize("page", FOLDERS)
def test_the_files_shown_are_the_examples(page):
    shown = "\n".join(blocks(page, "toml"))
    for name in re.findall(r"tacline \S+ (?:add )?(\S+\.toml)", "".join(blocks(page, "sh"))):
        assert (ROOT / "examples" / FOLDERS[page] / name).read_text() in shown, name
    tables = [path.read_text() for path in ROOT.glob("examples/*/*.csv")]
    for rows in blocks(page, "csv"):
        assert any(table.startswith(rows) for table in tables), rows
