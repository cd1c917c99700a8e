"""How often advice jobs raise the alarm on simulated data, with and without a real problem."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.common import embedded, print_table
from tacline.core.evaluation.loop import closed_loop, reviewed_years
from tacline.core.model.record import Record
from tacline.core.replicates.streams import Streams
from tacline.core.review.bands import Limits, compare, detection
from tacline.core.review.checks import ReviewSettings
from tacline.core.review.indicators import INDICATORS
from tacline.service.ingest.arrays.export import simulated_tables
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


def against_fresh_replicates() -> None:
    """The rates that MSEs of each size state, and those that their bands give on other replicates."""
    years, settings = reviewed_years(MODEL, presets.procedure()), ReviewSettings()
    blocks = [
        closed_loop(MODEL, presets.procedure(), Record(), Streams(3, block, 1000)).indicators
        for block in range(24)
    ]
    pool = {
        name: np.concatenate([each[name] for each in blocks])
        for name in INDICATORS
        if name in blocks[0]
    }
    fresh, rows = {name: values[20_000:] for name, values in pool.items()}, []
    for size in (40, 100, 1000):
        rates = []
        for start in range(0, 20_000, size):
            base = {name: values[start : start + size] for name, values in pool.items()}
            observed = {name: values[:1] for name, values in fresh.items()}
            _, stated = compare(observed, base, years, settings)
            flags = [Limits.of(base[n], settings.band).outside(fresh[n]) for n in pool]
            alarms = detection(base, fresh, years, settings).alarm_rate[-1]
            rates.append(
                [stated.false_alarm_rate, alarms, stated.review_rate, np.any(flags, (0, 2)).mean()]
            )
        rows.append([size, len(rates), *(f"{rate:.1%}" for rate in np.mean(rates, axis=0))])
    print_table(
        ["Replicates", "MSEs", "Exceptional: stated", "True", "Any flag: stated", "True"], rows
    )


against_fresh_replicates()
with embedded() as api:
    model = {"preset": "macquarie-example", "set": CHANGES}
    job = api.submit(kind="mse", operating_model=model, procedures={"MP1": MP1}, replicates=1000)
    api.result(job)
    print_table(
        ["Data", "Data sets", "Exceptional", "Review", "Stated: exceptional", "Stated: any flag"],
        (reviews(api, job, *case) for case in [(None, 400), ("reporting_halved", 100)]),
    )
