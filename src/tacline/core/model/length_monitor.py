"""The length frequencies that a rule sees in a simulation: the real ones, then simulated samples."""

from collections.abc import Collection, Sequence

from tacline.core.data.observations import Lengths
from tacline.core.data.samples import ALL
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.sampling.compositions import CompositionSample
from tacline.core.specs.base import DataError


class LengthMonitor:
    """For the sources `lengths`, which is of every fleet, and `lengths.FLEET`."""

    def __init__(self, model: OperatingModel, record: Record, sources: Collection[str]) -> None:
        self._fleets = [fleet.name for fleet in model.fleets]
        real = record.observations.up_to(model.first_tac_year - 1).lengths
        self._real = {fleet: each for fleet, each in real.items() if each.years}
        self._seen: dict[str, list[Lengths]] = {}
        self._taken = 0
        self.sampled_by: set[str] = set()  # fields of `Sampling`
        sampling = model.sampling
        measured = {name: "by_fleet" for name, spec in sampling.by_fleet.items() if spec.measured}
        measured |= {ALL: "compositions"} if sampling.compositions else {}
        for kind, _, fleet in (source.partition(".") for source in sources):
            if kind != "lengths":
                continue
            if not (wanted := {n: by for n, by in measured.items() if fleet in ("", n)}):
                need = f"sampling.by_fleet.{fleet}.measured" if fleet else "sampling.compositions"
                raise DataError(f"The procedure reads lengths, so the model needs {need}.")
            self.sampled_by |= {*wanted.values()}
            for name in {*wanted, *(() if fleet else self._real)}:
                self._seen[name] = [self._real[name]] if name in self._real else []

    def data(self, samples: Sequence[CompositionSample]) -> dict[str, Lengths]:
        """By fleet."""
        for sample in samples[self._taken :]:
            fleet = ALL if sample.fleet is None else self._fleets[sample.fleet]
            if fleet in self._seen and sample.measured.any():
                fish = sample.measured.sum((1, 2))[:, None]
                self._seen[fleet].append(Lengths(sample.year, fish, sample.lengths))
        self._taken = len(samples)
        self._seen = {
            n: [Lengths.pooled(parts)] if parts else [] for n, parts in self._seen.items()
        }
        return {name: parts[0] for name, parts in self._seen.items() if parts}
