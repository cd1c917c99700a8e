"""How often advice jobs raise the alarm on simulated data, with and without a real problem."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.common import embedded, print_table
from tacline.core.evaluation.loop import closed_loop
from tacline.core.evaluation.record import Record
from tacline.core.streams import Streams
from tacline.service.ingest.export import simulated_tables
from tests.support import presets
from tests.support.service import Api

CHANGES, MP1 = {"projection_years": 6}, {"preset": "macquarie-mp1"}
MODEL = presets.model(changes=CHANGES)


def reviews(api: Api, reference: str, scenario: str | None, count: int) -> list[object]:
    """Each data set is uploaded, and reviewed by the advice job for year 26."""
    model = MODEL.under(MODEL.scenarios[scenario].all_changes()) if scenario else MODEL
    outcome = closed_loop(model, presets.procedure(), Record(), Streams(2, 0, count))

    def review(replicate: int) -> dict:
        return api.run(
            kind="advice",
            dataset=api.upload(simulated_tables(model, outcome, replicate))["id"],
            procedure=MP1,
            tac_year=26,
            current_tac=outcome.run.tac[replicate, 24],
            reference_job=reference,
        )["meta_rules"]

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(review, range(count)))
    shares = (
        np.mean([f["status"] == status for f in found]) for status in ("exceptional", "review")
    )
    stated = (found[0]["pattern"][name] for name in ("false_alarm_rate", "review_rate"))
    return [scenario or "as tested", count, *(f"{share:.1%}" for share in (*shares, *stated))]


with embedded() as api:
    model = {"preset": "macquarie-example", "set": CHANGES}
    job = api.submit(kind="mse", operating_model=model, procedures={"MP1": MP1}, replicates=1000)
    api.result(job)
    print_table(
        ["Data", "Data sets", "Exceptional", "Review", "Stated: exceptional", "Stated: any flag"],
        (reviews(api, job, *case) for case in [(None, 400), ("reporting_halved", 100)]),
    )
