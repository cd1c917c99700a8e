"""What a fit takes for granted of the catch and the stock, where that may surprise."""

from collections.abc import Iterator

import numpy as np

from tacline.core.assessment.sources.source import outside
from tacline.core.assessment.spec import Problem
from tacline.core.data.samples import ALL
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned


def assumption_notes(problem: Problem) -> Iterator[Warned]:
    model, rows = problem.model, problem.record.catch
    caught = [key for key, tonnes in rows.items() if tonnes]
    yield from outside("catch", np.array([year for year, _, _ in caught]), model.history_years)
    for region in sorted({region for _, region, fleet in caught if fleet == ALL}):
        if sum(f.share > 0 and region in (ALL, f.region) for f in model.fleets) > 1:
            yield on_estimates.CATCH_SPLIT(
                "Catch that names no fleet is split among the fleets by their shares."
            )
    first, *others = (name.casefold() for name in model.stock.sex_names)
    if others and first in ("m", "male", "males") and model.stock.spawning_sexes == "first":
        yield on_estimates.MALES_SPAWN(
            "Spawning biomass is that of the males, as they are listed first."
        )
