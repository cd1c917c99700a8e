"""Every public name of a release can be imported from where it was, and called as it was."""

import ast
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import pytest

from tests.support.files import ROOT

RELEASES = sorted(Path(__file__).parent.glob("*.names.json"))


def fault(module, entry):
    name, parameters = re.fullmatch(r"([\w.]+)(?:\((.*)\))?", entry).groups()
    found = module
    for part in name.split("."):
        if part in getattr(found, "__annotations__", ()) and not hasattr(found, part):
            return None  # a property that is now a field
        if (found := getattr(found, part, fault)) is fault:
            return "is gone"
    if parameters is None or not callable(found):
        return None
    now = [p for p in inspect.signature(found).parameters.values() if p.name not in ("self", "cls")]
    then = parameters.split(",") if parameters else []
    later = (p for p in now[len(then) :] if p.kind is p.POSITIONAL_OR_KEYWORD)
    if [p.name for p in now[: len(then)]] != then or any(p.default is p.empty for p in later):
        return f"now takes {[p.name for p in now]}"
    return None


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.name)
@pytest.mark.parametrize("package", ["cli", "core", "service", "worker"])
def test_released_names_stay_where_they_were(package, release):
    faults = {
        f"{name}.{entry}": fault(import_module(name), entry)
        for name, entries in json.loads(release.read_text()).items()
        if name.startswith(f"tacline.{package}")
        for entry in entries.split()
    }
    assert len(faults) > 5
    assert {name: why for name, why in faults.items() if why} == {}


def test_a_moved_module_gives_its_names_to_a_star_and_a_folder_keeps_its_own_modules():
    found = {}
    exec("from tacline.service.ingest.tables import *\nfrom tacline.core.samples import *", found)
    assert {"TABLES", "Fish", "lengths_by_fleet"} <= found.keys()
    from tacline.service.client import Client, connection

    assert issubclass(Client, connection.Connection)
    with pytest.raises(ImportError):
        from tacline.core.spec import absent  # noqa: F401


def test_the_scripts_that_no_quick_test_runs_import_only_what_there_is():
    folders = ("benchmarks", "drills", "examples", "tools")
    wanted = {
        ast.unparse(node)
        for folder in folders
        for file in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("tacline", "tests"))
    }
    assert len(wanted) > 50
    for line in wanted:
        exec(line, {})
