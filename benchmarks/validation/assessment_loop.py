"""An assessment refitted at each decision: against MP1 and MP2, its speed, and its own errors.

Name any of tune, compare, speed and errors to run only those. All four take about 27 CPU minutes.
"""

import sys
import time
import tomllib
from functools import cache

import numpy as np

from benchmarks.common import print_table
from tacline.core.evaluation.loop import Outcome, closed_loop
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.scenarios import scenario_changes
from tacline.core.procedures.procedure import Procedure, decide
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.streams import Streams
from tacline.core.specs.paths import with_changes
from tacline.service.work.simulation import block_seconds
from tests.support import presets
from tests.support.files import ROOT

REQUEST = tomllib.loads((ROOT / "examples/assessment/in-the-loop.toml").read_text())
MODEL = presets.model(REQUEST["operating_model"]["preset"])
PROCEDURES = {
    label: presets.procedure(given["preset"], given.get("set"))
    for label, given in REQUEST["procedures"].items()
}
STREAMS = Streams(REQUEST["seed"], 0, REQUEST["replicates"])
CCAMLR, FIRST = PROCEDURES["CCAMLR rule"], len(MODEL.history_years)


def mean(values: Floats, form: str) -> str:
    """With its Monte Carlo standard error."""
    return f"{values.mean():{form}} ± {values.std(ddof=1) / len(values) ** 0.5:{form.lstrip('+')}}"


def timed(model: OperatingModel, procedure: Procedure, streams: Streams) -> tuple[Outcome, float]:
    start = time.process_time()
    return closed_loop(model, procedure, Record(), streams), time.process_time() - start


def tune() -> None:
    """MP1 was tuned on 2,000 replicates. Matching it on the same few takes over that precision."""

    def final(procedure: Procedure) -> float:
        return closed_loop(MODEL, procedure, Record(), STREAMS).run.depletion[:, -1].mean()

    aim, rates = final(PROCEDURES["MP1"]), [0.032, 0.036]
    low, high = (
        final(with_changes(PROCEDURES["Harvest rule"], {"rule.control.rate": rate}))
        for rate in rates
    )
    rate = rates[0] + (aim - low) / (high - low) * (rates[1] - rates[0])
    print(f"Mean final depletion is {low:.4f} and {high:.4f} at {rates}.")
    print(f"MP1's {aim:.4f} needs a rate of {rate:.4f}.", flush=True)


def compare() -> None:
    changes = scenario_changes(REQUEST["scenarios"], MODEL.scenarios, MODEL.first_tac_year)
    limit = REQUEST["statistics"]["limit"]

    @cache
    def outcome(scenario: str, label: str) -> tuple[Outcome, float]:
        return timed(MODEL.under(changes[scenario]), PROCEDURES[label], STREAMS)

    def row(scenario: str, label: str) -> list[object]:
        (found, seconds), mp1 = outcome(scenario, label), outcome(scenario, "MP1")[0].run
        run = found.run
        final, catch = run.depletion[:, -1], run.catch[:, FIRST:-1].mean(1)
        errors = {name.split()[1]: values[:, -1] for name, values in found.errors.items()}
        return [
            scenario,
            label,
            mean(final, ".3f"),
            mean(final - mp1.depletion[:, -1], "+.3f"),
            f"{final.std(ddof=1):.3f}",
            mean((run.depletion[:, FIRST + 1 :].min(1) < limit) * 1.0, ".2f"),
            mean(catch, ".0f"),
            mean(catch - mp1.catch[:, FIRST:-1].mean(1), "+.1f"),
            mean(100 * np.abs(run.change).mean(1), ".1f"),
            mean(100 * np.abs(run.change[:, 1:]).mean(1), ".1f"),
            *(
                f"{np.nanmedian(errors[name]):+.1%}" if name in errors else ""
                for name in ("harvest_rate", "depletion")
            ),
            run.failed.sum(),
            f"{seconds:.1f}",
        ]

    header = ["Scenario", "Procedure", "Final depletion", "Less MP1's", "Its SD", f"P(< {limit})"]
    header += ["Catch (t)", "Less MP1's", "AAV (%)", "After the first", "Last bias in rate"]
    header += ["In depletion", "Failed", "CPU s"]
    print_table(header, (row(scenario, label) for scenario in changes for label in PROCEDURES))


def speed() -> None:
    """Ten decisions. The last two cases have fewer replicates, as each is fitted on its own."""
    every_two = with_changes(CCAMLR, {"interval": 2})
    sampled = {"first_year": 11, "measured": 200, "aged_share": 0.2}
    tables = ["recaptures", "length_frequency", "age_length"]
    cases = {
        "Tags, CCAMLR rule": (MODEL, every_two, 100),
        "Tags, harvest rule": (MODEL, with_changes(PROCEDURES["Harvest rule"], {"interval": 2}), 3),
        "Tags, lengths and ages, CCAMLR rule": (
            with_changes(MODEL, {"sampling.compositions": sampled}),
            with_changes(every_two, {"rule.assessment.tables": tables}),
            3,
        ),
    }

    def row(name: str, model: OperatingModel, procedure: Procedure, count: int) -> list[object]:
        found, seconds = timed(model, procedure, Streams(1, 0, count))
        each, guess = seconds / found.run.failed.size, block_seconds(model, procedure) / 1000
        return [
            name,
            count,
            f"{seconds:.0f}",
            f"{each:.2f}",
            f"{guess:.2f}",
            found.run.failed.sum(),
        ]

    header = ["Case", "Replicates", "CPU s", "For each decision", "The service's guess", "Failed"]
    print_table(header, (row(name, *case) for name, case in cases.items()))


def errors() -> None:
    """What the starting values and the projections' seed do to a TAC."""
    count, seen = 10, {}
    for replicates in (count, 2):
        run = closed_loop(
            MODEL, PROCEDURES["MP1"], Record(), Streams(3, 0, replicates), ["samples"]
        )
        seen[replicates] = run.monitoring.observations()
    tac, last, gaps, seconds = np.full(count, 500.0), (), [], np.zeros(2)
    for year in (21, 26, 31, 36):
        times = [time.process_time()]
        warm = decide(CCAMLR, seen[count], year, tac, last)
        if last:
            times += [time.process_time()]
            gaps += [np.abs(warm.tac / decide(CCAMLR, seen[count], year, tac).tac - 1)]
            seconds += np.diff([*times, time.process_time()])
        last = warm.fits
    print(
        f"\nIn {np.size(gaps)} decisions, a TAC from the last fit differs from one from the model's "
        f"values by at most {np.max(gaps):.1e} of it. They took {seconds.round(1)} CPU s."
    )
    for changes in ({}, {"projections": 400}, {"parameter_uncertainty": False}):
        tacs = []
        for seed in range(1, 11):
            control = {f"rule.control.{name}": v for name, v in (changes | {"seed": seed}).items()}
            steps = decide(with_changes(CCAMLR, control), seen[2], 21, tac[:2]).steps
            tacs += [[step.value for step in steps if step.name.endswith("_catch")]]
        spread = (np.std(tacs, axis=0, ddof=1) / np.mean(tacs, axis=0)).mean(1)
        print(
            f"With {changes or 'the defaults'}, target and limit catches of "
            f"{np.mean(tacs, axis=(0, 2)).round()} t vary among 10 seeds by "
            f"{spread[0]:.1%} and {spread[1]:.1%}.",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tune, compare, speed, errors)}
    for name in sys.argv[1:] or parts:
        parts[name]()
    print(f"\n{time.process_time() / 60:.1f} CPU minutes.")
