"""Which procedures may be chosen at all. One that fails keeps its old TAC, and so looks stable."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated

from pydantic import Field

from tacline.core.evaluation.loop import Run
from tacline.core.evaluation.statistics import per_replicate
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.specs.base import Spec

FAILED, UNCAUGHT = "failed_fit_share", "catch_shortfall.mean"
# By scenario, or None for the reference set: the value of each of those two statistics.
Shares = Mapping[str | None, Mapping[str, float]]
_WORDS = {
    FAILED: "{:.1%} of its decisions failed and kept the old TAC",
    UNCAUGHT: "{:.1%} of its TAC could not be caught",
}


class Candidates(Spec):
    """What a procedure must do before its objectives count. It is held to this in the reference
    set, and under each scenario that an objective must hold in."""

    max_failed_share: Annotated[float, Field(ge=0, le=1)] = 0.1
    """The most of its decisions that may give no TAC. Unit: share."""
    max_uncaught_share: Annotated[float, Field(ge=0, le=1)] = 0.05
    """The most of its TACs that may go uncaught, as a mean over replicates. Unit: share."""
    real_advice: bool = True
    """Whether it must be able to give advice on the real data of the model's history, if there are
    any. Set it to false to test a procedure whose data are still to be collected."""

    @property
    def bounds(self) -> dict[str, float]:
        """By statistic."""
        return {FAILED: self.max_failed_share, UNCAUGHT: self.max_uncaught_share}

    def fault(self, shares: Shares, pairing: Iterable[Warned]) -> str | None:
        """Why it is not a candidate, as a clause. `pairing` are its `pairing_notes`."""
        return "; and ".join(self._faults(shares, pairing)) or None

    def lacks_real_advice(self, pairing: Iterable[Warned]) -> bool:
        return self.real_advice and any(w.code == on_tests.NO_REAL_ADVICE.name for w in pairing)

    def _faults(self, shares: Shares, pairing: Iterable[Warned]) -> Iterator[str]:
        if self.lacks_real_advice(pairing):
            yield "it cannot give advice on the real data"
        for name, most in self.bounds.items():
            place = max(shares, key=lambda each: shares[each][name])
            if (share := shares[place][name]) > most + 1e-12:
                where = f" under {place}" if place else ""
                yield f"{_WORDS[name].format(share)}{where}, where {100 * most:g}% is allowed"


def shares_of(model: OperatingModel, run: Run) -> dict[str, float]:
    uncaught = per_replicate(model, run)["catch_shortfall"]
    return {FAILED: float(run.failed.mean()), UNCAUGHT: float(uncaught.mean())}


def where_held(
    shares: Mapping[str, Mapping[str, float]],
    weights: Mapping[str, float],
    places: Iterable[str | None],
) -> Shares:
    """From each scenario's shares, those of the reference set and of the objectives' `places`."""
    pooled = {n: sum(w * shares[each][n] for each, w in weights.items()) for n in _WORDS}
    return {None: pooled, **{place: shares[place] for place in places if place}}
