"""What was released keeps working: the HTTP contract, and the databases that users stored."""

import json
import tarfile
from copy import deepcopy
from pathlib import Path

import pytest

from tacline.core.specs.paths import assign, locate
from tests.support.service import QuickDeployment
from tools import openapi
from tools.release_fixture import reply

COMMITTED = json.loads(openapi.COMMITTED.read_text())
GONE = object()


def test_the_api_is_compatible_with_the_committed_document_and_all_in_it():
    def names(document):
        schemas = document["components"]["schemas"]
        fields = {
            (name, field) for name in schemas for field in schemas[name].get("properties", ())
        }
        return fields | {
            (path, method) for path, methods in document["paths"].items() for method in methods
        }

    served = openapi.current()
    assert openapi.breaks(COMMITTED, served) == []
    assert served["components"]["schemas"].keys() >= COMMITTED["components"]["schemas"].keys()
    assert names(served) == names(COMMITTED), "Run python -m tools.openapi"


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("Advice.properties.multiplier", GONE, "multiplier: is gone"),
        ("Advice.properties.tac", {"anyOf": [{"type": "number"}, {"type": "null"}]}, "new type"),
        ("Step.properties.value.type", "string", "another type"),
        ("AdviceJob.required", ["kind", "dataset", "events"], "events: is now required"),
        ("Brownie.properties.tags_per_fish.maximum", 3, "tighter maximum"),
        ("Brownie.properties.tag_survival.default", 0.9, "another default"),
        ("AgeCompositionJob.properties.method.enum", ["key"], "lost values"),
        ("Design.properties.years.minimum", 2, "tighter minimum"),
        ("Brownie.properties.tags_per_fish.maximum", 9, None),
        ("AdviceJob.required", ["kind"], None),
    ],
)
def test_the_check_tells_a_break_from_an_extension(path, value, words):
    changed = deepcopy(COMMITTED)
    parent, _, name = f"components.schemas.{path}".rpartition(".")
    if value is GONE:
        del locate(changed, parent)[1][name]
    else:
        assign(changed, f"{parent}.{name}", value)
    found = " ".join(openapi.breaks(COMMITTED, changed))
    assert words in found if words else not found


def assert_holds(new, old, place):
    """A later release may add fields, and change nothing."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert_holds(new[name], value, f"{place} > {name}")
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, place)
    else:
        assert new == old, place


@pytest.mark.parametrize("release", ["0.1.0", pytest.param("0.2.0", marks=pytest.mark.long)])
def test_a_released_database_opens_whole_and_gives_the_same_advice(release, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"{release}.tar.xz")) as archive:
        (tmp_path / "tacline-data").mkdir()
        (tmp_path / "tacline-data/tacline.sqlite").write_bytes(
            archive.extractfile("tacline-data/tacline.sqlite").read()
        )
        replies = json.load(archive.extractfile("replies.json"))
    with QuickDeployment(tmp_path) as running:
        running.prepare()
        running.serve()
        api = running.api
        assert "an old key" in running.command("keys", "list").stdout
        for path, old in replies.items():
            assert_holds(reply(api, path), old, path)
        for job in replies["/v1/jobs"]["items"]:
            path = f"/v1/jobs/{job['id']}"
            assert api.get(f"{path}/report").is_success
            if job["kind"] == "advice":
                again = api.run(**replies[f"{path}/inputs"]["spec"])
                assert again["tac"] == pytest.approx(job["summary"]["tac"], rel=1e-6)
        for dataset in replies["/v1/datasets"]["items"]:
            path = f"/v1/datasets/{dataset['id']}/tables"
            files = {
                name: (name, "\n".join(replies[f"{path}/{name}.csv"])) for name in dataset["tables"]
            }
            assert (
                api.ok("POST", "/v1/datasets", data={"name": "x"}, files=files)["sha256"]
                == dataset["sha256"]
            )
