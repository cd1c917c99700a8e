"""Public Stock Synthesis and Casal2 runs through the service, and damaged copies of some."""

import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.common import SHARED, need_shared, print_table, production
from tacline.service.errors import ServiceError
from tests.support.imports import imported, mutated, zipped
from tests.support.service import Api

RUNS = SHARED / "assessments"
DAMAGED = ("ss3-simple-324", "ss3-growth-blocks-pope", "casal2-multi-run")


def texts(folder: Path) -> dict[str, str]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_text(errors="replace") for path in files}


def through_service(api: Api, folder: Path) -> list[object]:
    content, start = zipped(texts(folder)), time.monotonic()
    reply = api.post(
        "/v1/imports", data={"name": folder.name}, files={"files": ("run.zip", content)}
    )
    seconds = time.monotonic() - start
    if not reply.is_success:
        return [folder.name, reply.json()["detail"]]
    found, model = reply.json()["comparison"], {"id": reply.json()["operating_model"]}
    procedures = {
        "trend": {
            "rule": {
                "type": "combined",
                "terms": [{"type": "cpue_trend", "name": "cpue", "window": 8, "gain": 1}],
            }
        }
    }
    jobs = [
        api.submit(kind="mse", operating_model=model, procedures=procedures, replicates=20),
        api.submit(kind="ccamlr", operating_model=model, replicates=20),
    ]
    errors = ((found[name] or {}).get("error") for name in ("msy", "yield_at_source_msy"))
    drawn = found["uncertainty"] or {}
    interval = "{median:.3f} ({lower:.3f} to {upper:.3f})".format
    return [
        folder.name,
        f"{found['spawning_biomass']['largest_error']:.3%}",
        *("" if error is None else f"{error:+.2%}" for error in errors),
        "; ".join(interval(**drawn[side]) for side in ("ours", "source") if drawn.get(side)),
        f"{seconds:.1f} s",
        ", ".join(api.ended(job)["status"] for job in jobs),
    ]


def damaged(name: str, count: int = 60) -> list[object]:
    files = texts(RUNS / name)
    files = {n: t for n, t in files.items() if n.endswith(("Report.sso", ".csl2", "estimate.log"))}
    rng, outcomes = np.random.default_rng(1), Counter[str]()
    whole = imported(files).comparison.spawning_biomass.ours
    for _ in range(count):
        try:
            ours = imported(mutated(files, rng)).comparison.spawning_biomass.ours
        except ServiceError:
            outcomes["refused"] += 1
        else:
            outcomes["same" if np.allclose(ours, whole[: len(ours)], 0.01) else "other"] += 1
    return [name, *(outcomes[each] for each in ("refused", "same", "other"))]


need_shared()
with production() as running:
    print_table(
        [
            "Run",
            "Biomass",
            "MSY",
            "At its biomass",
            "Depletion: ours; source",
            "Import",
            "MSE, CCAMLR",
        ],
        (through_service(running.api, each) for each in sorted(RUNS.iterdir()) if each.is_dir()),
    )
print_table(["Damaged", "Refused", "Within 1%", "Further off"], map(damaged, DAMAGED))
