"""What the jobs that test a procedure share, so that each judges it and warns of it alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tacline.core.evaluation.choosing.candidates import (
    Candidates,
    shares_of,
    where_held,
)
from tacline.core.evaluation.loop import Run
from tacline.core.evaluation.mishaps import mishaps
from tacline.core.evaluation.pairing import pairing_notes
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned
from tacline.core.model.effects import same
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import Procedure
from tacline.service.work.inputs import Outputs
from tacline.service.work.mse_shards import stored_failures
from tacline.service.work.simulation import SimulationJob


class TestingJob(SimulationJob):
    candidates: Candidates = Candidates()
    """What a procedure must do before its objectives count."""


class Judging:
    """One procedure's runs, a scenario at a time. The unchanged model comes first."""

    def __init__(
        self, model: OperatingModel, procedure: Procedure, record: Record, label: str = ""
    ) -> None:
        self._model, self._procedure, self._label = model, procedure, label
        self.pairing = [*pairing_notes(model, procedure, record)]
        self._notes: dict[str, list[Warned]] = {}
        self._shares: dict[str, dict[str, float]] = {}
        self._base: Run | None = None

    def add(self, scenario: str, run: Run, outputs: Outputs) -> list[Warned]:
        """Gives what went wrong in it."""
        failures = stored_failures(outputs, self._label, scenario) if run.failed.any() else {}
        notes = self._notes[scenario] = mishaps(self._model, self._procedure, run, failures)
        if self._base and same(run, self._base):
            words = "The scenario has no effect on this procedure's TACs or the stock."
            notes.append(on_tests.IDLE_SCENARIO(words))
        self._base, self._shares[scenario] = self._base or run, shares_of(self._model, run)
        return notes

    def verdict(
        self, candidates: Candidates, weights: Mapping[str, float], places: Iterable[str | None]
    ) -> "Judged":
        """`weights` are the reference set's, and `places` where its objectives must hold."""
        held = where_held(self._shares, weights, places)
        fault = candidates.fault(held, self.pairing)
        found = [on_tests.NOT_A_CANDIDATE(f"It is not a candidate: {fault}.")] if fault else []
        label = self._label
        found = [each.after(f"{label}: " * bool(label)) for each in (*found, *self.pairing)]
        for scenario, notes in self._notes.items():
            place = ", ".join(filter(None, [label, scenario * bool(label or len(self._notes) > 1)]))
            for each in notes:
                # A stock that suffers in a test of robustness is that test's result, and no doubt.
                if scenario not in {*weights, *held} and each.code not in _DOUBTS:
                    each = each.but(level="note")
                found.append(each.after(f"{place}: " * bool(place)))
        return Judged(fault, [each.but(procedure=label or None) for each in found])


_DOUBTS = (on_tests.DECISIONS_FAILED.name, on_tests.IDLE_SCENARIO.name)


@dataclass(frozen=True)
class Judged:
    set_aside: str | None  # why it is not a candidate
    warnings: list[Warned]
