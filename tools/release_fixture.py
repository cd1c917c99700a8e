"""Store a small database, and what the API says of it, for every later release to open.

    python -m tools.release_fixture

It writes tests/releases/VERSION.tar.xz, and never replaces one.
"""

import json
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tacline import __version__
from tacline.service.api import examples
from tests.support import synthesis
from tests.support.files import ROOT
from tests.support.service import Api, Deployment, with_example_datasets


def fill(api: Api) -> list[str]:
    """One of everything, from the OpenAPI examples. Returns the paths that show it all."""
    paths = []
    for resource, given in (
        ("procedures", examples.PROCEDURES),
        ("operating-models", examples.MODELS),
    ):
        for example in given.values():
            paths.append(
                f"/v1/{resource}/{api.ok('POST', f'/v1/{resource}', json=example['value'])['id']}"
            )
    for name, example in examples.JOBS.items():
        request = with_example_datasets(api, example["value"])
        request |= {"replicates": 4} if "replicates" in request else {}
        request["name"] = example["summary"]
        job = api.submit(**request | ({"export_replicates": 1} if name == "mse" else {}))
        api.result(job)
        paths += [
            f"/v1/jobs/{job}/{part}" for part in ("replicates.csv", "datasets/1") if name == "mse"
        ]

    formula = {"preset": "index-slope", "set": {"limits.max_change": 0.3}}
    request = {"dataset": examples.dataset_id("index"), "procedure": formula, "current_tac": 1400}
    api.run(kind="advice", tac_year=2024, **with_example_datasets(api, request))
    run = [("files", ("Report.sso", synthesis.Stock().report()))]
    imported = api.ok("POST", "/v1/imports", data={"name": "made up"}, files=run)
    paths += [
        f"/v1/imports/{imported['id']}",
        f"/v1/operating-models/{imported['operating_model']}",
    ]

    goals = [{"statistic": "depletion_final", "at_least": 0.4}]
    spec = examples.FISHERIES["yearly"]["value"] | {"schedule": None, "objectives": goals}
    fishery = f"/v1/fisheries/{api.ok('POST', '/v1/fisheries', json=spec)['id']}"
    api.ok(
        "POST", f"{fishery}/events", json={"year": 2023, "type": "other", "description": "Made up"}
    )
    advice = api.ok("POST", f"{fishery}/advice", json={"tac_year": 2024})
    api.result(advice["job"]["id"])
    api.ok(
        "POST", f"{fishery}/advice/{advice['id']}/decisions", json={"tac": 440, "reason": "Made up"}
    )
    paths += [fishery + part for part in ("", "/advice", "/decisions", "/events")]
    paths += ["/v1/diagnostics?limit=500", "/v1/jobs", "/v1/datasets"]
    for job in api.ok("GET", "/v1/jobs")["items"]:
        paths += [f"/v1/jobs/{job['id']}/{part}" for part in ("result", "inputs")]
    for dataset in api.ok("GET", "/v1/datasets")["items"]:
        paths += [f"/v1/datasets/{dataset['id']}/tables/{name}.csv" for name in dataset["tables"]]
    return paths


def reply(api: Api, path: str) -> Any:
    found = api.get(path).raise_for_status()
    return found.text.splitlines() if path.endswith(".csv") else found.json()


if __name__ == "__main__":
    with TemporaryDirectory() as name, Deployment(folder := Path(name)) as running:
        running.serve()
        replies = {path: reply(running.api, path) for path in fill(running.api)}
        (folder / "replies.json").write_text(json.dumps(replies))
        running.new_key("an old key", "read")
        with closing(sqlite3.connect(folder / "tacline-data/tacline.sqlite")) as live:
            live.execute("VACUUM INTO ?", [str(folder / "tacline.sqlite")])
        with closing(sqlite3.connect(folder / "tacline.sqlite")) as copy:
            copy.executescript("DELETE FROM heartbeats; VACUUM")  # they name this host
        with tarfile.open(ROOT / f"tests/releases/{__version__}.tar.xz", "x:xz") as archive:
            archive.add(folder / "tacline.sqlite", "tacline-data/tacline.sqlite")
            archive.add(folder / "replies.json", "replies.json")
