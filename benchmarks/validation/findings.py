"""How often a sound stock, with ordinary data and a true request, gets a grave finding.

The stocks with an index come from `plain_stock`, which fishes through the year.
Those with tags are Tacline's own simulations of the worked example.
"""

import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.common import embedded, print_table
from benchmarks.validation.plain_stock import STOCK, indexed_stock
from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.replicates.streams import Streams
from tacline.service.ingest.arrays.export import simulated_tables
from tests.support import presets
from tests.support.service import Api

Document = dict[str, Any]
COUNT = int(sys.argv[1]) if sys.argv[1:] else 100


def with_an_index(api: Api, seed: int) -> dict[str, Document]:
    tables, _ = indexed_stock(seed)
    dataset = api.upload(tables, f"index {seed}")
    priors = {"r": {"median": 0.4, "sigma": 0.5}, "process_sigma": {"median": 0.1, "sigma": 0.4}}
    production = {"type": "production", "model": "fox", **priors}
    fit = api.submit(kind="assess", dataset=dataset["id"], operating_model={"stock": STOCK})
    rule, tac = {"preset": "index-ratio"}, tables["catch"][-1]["catch_t"]
    found = {
        "upload": dataset,
        "production model": api.run(kind="estimate", dataset=dataset["id"], estimator=production),
        "assessment": api.result(fit),
        "advice": api.run(
            kind="advice", dataset=dataset["id"], procedure=rule, tac_year=2025, current_tac=tac
        ),
    }
    if not found["assessment"]["failure"]:
        test = {"operating_model": {"job": fit}, "procedures": {"ratio": rule}, "replicates": 40}
        found["MSE on that fit"] = api.run(kind="mse", **test)
    return {f"Index and ages: {step}": each for step, each in found.items()}


def with_tags(api: Api, seed: int) -> dict[str, Document]:
    model = presets.model(changes={"projection_years": 6})
    outcome = closed_loop(model, presets.procedure(), Record(), Streams(seed, 0, 1))
    dataset = api.upload(simulated_tables(model, outcome, 0), f"tags {seed}")
    asked = {"procedure": {"preset": "macquarie-mp1"}, "current_tac": outcome.run.tac[0, 24]}
    advice = api.run(kind="advice", dataset=dataset["id"], tac_year=26, **asked)
    return {"Tags: upload": dataset, "Tags: advice": advice}


def row(step: str, replies: list[Document]) -> list[object]:
    grave = [{f["code"] for f in each["findings"] if f["level"] != "note"} for each in replies]
    unusable = sum(any(f["level"] == "unusable" for f in each["findings"]) for each in replies)
    codes = Counter(code for each in grave for code in each).most_common()
    named = ", ".join(f"`{code}` {count}" for code, count in codes)
    return [step, len(replies), sum(map(bool, grave)), unusable, named]


with embedded() as api, ThreadPoolExecutor(2) as pool:
    steps = defaultdict(list)
    for stock in (with_an_index, with_tags):
        for found in pool.map(stock, [api] * COUNT, range(COUNT)):
            for step, reply in found.items():
                steps[step].append(reply)
    header = ["Step", "Stocks", "With a grave finding", "Unusable", "Codes"]
    print_table(header, (row(*each) for each in steps.items()))
