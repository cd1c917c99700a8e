"""One operating model from one or more runs, with the proof that it repeats them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from tacline.core.data.observations import CPUE
from tacline.core.findings import on_imports
from tacline.core.findings.warned import Warned
from tacline.core.imported.document import Document, separated, template
from tacline.core.imported.indices import FARTHEST, Continued
from tacline.core.imported.proof import (
    DrawsComparison,
    ImportComparison,
    RunComparison,
    WeightedRun,
)
from tacline.core.imported.replay import Replay
from tacline.core.imported.source import FittedIndex, Run, Source, evenly_spaced
from tacline.core.model.operating_model import cautioned
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError

# Every job stores its model and checks each draw, so the draws are thinned to this many numbers.
_MOST_VALUES = 400_000
_JOINED_DRAWS = 300


@dataclass(frozen=True)
class Assembled:
    document: Document  # of the model, but for its dataset
    comparison: ImportComparison
    lead: Run  # whose data are the dataset's
    cpue: str | None  # the index that procedures read
    notes: list[Warned]


def assemble(runs: Sequence[Run], weights: Sequence[float], cpue: str | None) -> Assembled:
    shares = np.divide(weights, sum(weights))
    order = np.argsort(-shares, kind="stable")
    runs, shares = [runs[at] for at in order], shares[order]
    proofs, members = zip(*map(_proved, runs, shares), strict=True)
    lead = runs[0]
    cautions = [
        caution.after(f"{run.file}: ") if len(runs) > 1 else caution
        for run, proof in zip(runs, proofs, strict=True)
        for caution in _cautions(run, proof)
    ]
    notes = list(lead.notes)
    source, draw_weights = _joined(lead.best, members, shares, notes)
    replay = Replay.of(source, [index for index in lead.indices if index.gear])
    followed = list(_followed(lead, replay, notes))
    cpue = _chosen([each.index for each in followed], cpue, notes)

    names = [CPUE if each.index.name == cpue else each.index.name for each in followed]
    series = dict(zip(names, followed, strict=True))
    steps = (each.steps(_path(name)) for name, each in series.items())
    indices = {name: each.template(source) for name, each in series.items()}
    sampling = lead.sampling | {CPUE: indices.pop(CPUE, None), "indices": indices}
    document, drawn = separated(template(source) | {"sampling": sampling})
    rows = zip(*(values[1:].tolist() for values in drawn.values()), strict=True)
    draws = [dict(zip(drawn, row, strict=True)) for row in rows]
    document |= {
        "changes": [step for each in steps for step in each],
        "uncertainty": {"draws": draws, "draw_weights": draw_weights if draws else None},
        **cautioned(cautions),
    }
    fits = [each.comparison for each in followed]
    comparison = ImportComparison(**dict(proofs[0]), indices=fits, other_runs=list(proofs[1:]))
    return Assembled(document, comparison, lead, cpue, notes)


def _proved(run: Run, weight: float) -> tuple[WeightedRun, Source]:
    """With the draws that stand for it."""
    with _in_file(run.file):
        best = RunComparison.of(run, Replay.of(run.best))
        best.require_faithful()
    if not run.draws or not separated(template(run.draws.source))[1]:  # or they are all alike
        return WeightedRun(**dict(best), weight=weight, uncertainty=None), run.best
    with _in_file(run.draws.file):
        replay = Replay.of(drawn := run.draws.source)
        if replay.short.mean() > 0.5:
            raise DataError(
                "In most of its draws the stock is too small for the catch. Check that they are "
                f"of the model in {run.file}, or leave the file out."
            )
    found = WeightedRun(
        **dict(best), weight=weight, uncertainty=DrawsComparison.of(run, drawn, replay)
    )
    return found, drawn.taking(np.flatnonzero(~replay.short))


@contextmanager
def _in_file(file: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"{file}: {error}") from error


def _cautions(run: Run, proof: WeightedRun) -> Iterator[Warned]:
    yield from run.cautions
    yield from proof.cautions(run.seasonal)
    if proof.uncertainty:
        yield from proof.uncertainty.cautions()
    else:
        yield on_imports.NO_UNCERTAINTY(
            "The import had no MCMC draws and no covariance that vary its stock, so that is taken as "
            "known, and risks come out too small."
        )


def _joined(
    best: Source, members: Sequence[Source], shares: Floats, notes: list[Warned]
) -> tuple[Source, list[float] | None]:
    """The best fit and then the draws, with their weights."""

    def thinned(most: int) -> list[Source]:
        return [
            each.taking(evenly_spaced(len(each), max(most // len(members), 1))) for each in members
        ]

    _, drawn = separated(template(Source.joined([best, *thinned(8 * len(members))])))
    most = _MOST_VALUES // max(sum(values[0].size for values in drawn.values()), 1)
    kept = thinned(min(most, _JOINED_DRAWS) if len(members) > 1 else most)
    if (count := sum(map(len, kept))) < (given := sum(map(len, members))):
        notes.append(
            on_imports.THINNED(
                f"The model keeps {count} of the {given} draws, evenly spaced, to limit its size."
            )
        )
    weights = np.repeat(shares / [len(each) for each in kept], [len(each) for each in kept])
    return Source.joined([best, *kept]), weights.tolist() if np.ptp(weights) > 1e-12 else None


def _followed(run: Run, replay: Replay, notes: list[Warned]) -> Iterator[Continued]:
    for index in run.indices:
        found = Continued(index, replay)
        if not index.gear:
            why = "It follows neither the biomass nor the numbers that a gear selects."
        elif (error := found.comparison.largest_error or 0) > FARTHEST:
            why = f"Our model misses the source's fit to it by up to {error:.0%}."
        else:
            yield found
            continue
        notes.append(
            on_imports.INDEX_NOT_SIMULATED(
                f"The index {index.name} is in the dataset, but is not simulated. {why}"
            )
        )


def _chosen(indices: list[FittedIndex], wanted: str | None, notes: list[Warned]) -> str | None:
    names = [index.name for index in indices]
    if wanted and wanted not in names:
        raise DataError(
            f"No index {wanted!r} is simulated. The choices: {', '.join(names) or 'none'}."
        )
    if not indices:
        notes.append(
            on_imports.INDEX_NOT_SIMULATED(
                "No index is simulated. For a procedure that reads one, set sampling.cpue."
            )
        )
        return None
    if wanted or CPUE in names:
        if wanted not in (None, CPUE) and CPUE in names:
            raise DataError(f"The run has an index named {CPUE}, so procedures must read that one.")
        return wanted or CPUE
    last = max(index.years[-1] for index in indices)
    name = max(
        indices, key=lambda i: (i.years[-1] > last - 5, i.measure == "biomass", len(i.years))
    ).name
    others = f" To choose among {', '.join(names)}, give `cpue`." * (len(names) > 1)
    notes.append(
        on_imports.CHOSEN(
            f"Procedures read the index {name}, which the model and the dataset call cpue.{others}"
        )
    )
    return name


def _path(series: str) -> str:
    return "sampling.cpue" if series == CPUE else f"sampling.indices.{series}"
