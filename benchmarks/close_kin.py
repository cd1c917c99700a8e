"""rh13 to 2050 in batches, beside a SciPy fit of the same model one replicate at a time."""

import resource
import sys

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import cpu_seconds, print_table
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.evaluation.loop import closed_loop, decision_years
from tacline.core.model.record import Record
from tacline.core.replicates.streams import Streams
from tests.support import presets
from tests.support.kin import PlainFit
from tests.support.simulation import evaluate

MODEL, RH13 = presets.model("bluefin-like"), presets.procedure("bluefin-rh13")
SPEC, gaps = RH13.rule.kin.estimator, []

with threadpool_limits(1):
    loop = cpu_seconds(lambda: evaluate(MODEL, RH13, 1000), repeats=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    seen = closed_loop(MODEL, RH13, Record(), Streams(1, 0)).monitoring.observations()
    data = [seen.up_to(RH13.last_data_year(year)) for year in decision_years(MODEL, RH13)]
    fits = []
    batched = cpu_seconds(
        lambda: fits.extend(fit_close_kin(SPEC, d).output for d in data), repeats=1
    )

    def one_replicate() -> None:
        for known, ours in zip(data, fits, strict=True):
            plain = PlainFit(SPEC, known)
            gaps.append(np.abs(plain.output(plain.solve().x) / ours.values[0] - 1).max())

    scipy = cpu_seconds(one_replicate, repeats=1)

print_table(
    ["CPU per replicate", "Seconds", "Times as fast as SciPy"],
    [
        ["SciPy's ten fits", f"{scipy:.1f}", ""],
        ["Our ten fits", f"{batched / 100:.3f}", f"{100 * scipy / batched:.0f}"],
        ["Our whole closed loop", f"{loop / 1000:.3f}", f"{1000 * scipy / loop:.0f}"],
    ],
)
print(
    f"\n1,000 replicates: {loop:.0f} s, {peak:.0f} MB. Largest difference in output: {max(gaps):.3%}."
)
