"""The draws of a Casal2 run's estimates: its MCMC samples, or else draws from its covariance."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from tacline.core.findings import on_imports
from tacline.core.imported.source import FEWEST_DRAWS, Run, evenly_spaced, normal_draws
from tacline.core.replicates.arrays import Floats
from tacline.service.imports.casal2.config import Row
from tacline.service.imports.casal2.log import Log, data_frame, is_log
from tacline.service.imports.casal2.parameters import Parameters
from tacline.service.imports.files import CUT, File

Found = tuple[Literal["mcmc", "covariance"], str, dict[str, Floats]]


def drawn_estimates(
    run: Run, values: Parameters, log: Log, beside: Sequence[File], most: int
) -> Found | None:
    outputs = [file for file in beside if not is_log(file)]
    samples = [file for file in outputs if "*mcmc_sample" in file.head[:200]]
    objectives = [file for file in outputs if "*mcmc_objective" in file.head[:200]]
    chains = [_chain(file, objectives, values, run) for file in samples]
    if (count := sum(len(next(iter(chain.values()))) for chain in chains)) >= FEWEST_DRAWS:
        if any(chain.keys() != chains[0].keys() for chain in chains):
            raise samples[0].fault(
                None, "The chains have different parameters. Send those of one run."
            )
        kept = evenly_spaced(count, most)
        if len(kept) < count:
            run.notes.append(
                on_imports.THINNED(f"Of {count} MCMC samples, {len(kept)} are read, evenly spaced.")
            )
        joined = {
            name: np.concatenate([chain[name] for chain in chains])[kept] for name in chains[0]
        }
        return "mcmc", samples[0].path, joined
    if samples:
        run.notes.append(
            on_imports.FILE_NOT_USED(
                f"{samples[0].path} is not used, as it has under {FEWEST_DRAWS} samples after burn-in."
            )
        )
    return _from_covariance(run, values, log, min(most, 500))


def _rows(file: File, first: str) -> list[Row]:
    """From the line of names that starts so. These files have no *end."""
    file.require_whole()

    def split() -> Iterator[Row]:
        return (
            (at, words)
            for at, text in enumerate(file.lines)
            if (words := text.split()) not in ([], ["*end"])
        )

    start = next((at for at, words in split() if first in words[0] and words[0][0] != "*"), None)
    if start is None:
        raise file.fault(len(file.lines) - 1, f"It has no table of samples. {CUT}")
    return [row for row in split() if row[0] >= start]


def _chain(file: File, objectives: list[File], values: Parameters, run: Run) -> dict[str, Floats]:
    chain = data_frame(file, _rows(file, "]."))
    if values.estimates and (strangers := chain.keys() ^ values.estimates.keys()):
        raise file.fault(
            None, f"It and {run.file} differ in {min(strangers)}. Send the samples of that run."
        )
    ending = file.path.rpartition(".")[2]
    paired = [
        each for each in objectives if len(objectives) == 1 or each.path.endswith(f".{ending}")
    ]
    if not paired:
        run.cautions.append(
            on_imports.DOUBTFUL_DRAWS(
                f"{file.path} came without its objectives, so any burn-in is among the draws."
            )
        )
        return chain
    rows = [row for row in _rows(paired[0], "sample") if len(row[1]) > 2][1:]
    kept = np.array([words[1] != "burn_in" for _, words in rows], dtype=bool)
    if len(kept) != len(next(iter(chain.values()))):
        raise paired[0].fault(
            len(paired[0].lines) - 1, f"Its rows are not those of {file.path}. {CUT}"
        )
    return {name: each[kept] for name, each in chain.items()}


def _from_covariance(run: Run, values: Parameters, log: Log, count: int) -> Found | None:
    report = next(iter(log.all("covariance_matrix")), None)
    if not (report and (rows := next(iter(report.parts.values()), [])) and values.estimates):
        return None
    matrix, names = log.file.matrix(rows, len(rows)), [*values.estimates]
    spread = np.sqrt(np.diag(matrix).clip(0)) + 1e-100
    if (
        len(names) != len(matrix)
        or np.linalg.eigvalsh(matrix / np.outer(spread, spread)).min() < -0.01
    ):
        run.notes.append(
            on_imports.FILE_NOT_USED(
                f"The covariance in {run.file} is not used, as it is not that of a minimum."
            )
        )
        return None
    shifts = normal_draws(matrix.clip(-1e100, 1e100), count).T
    draws = {
        n: (values.estimates[n][0] + s).clip(*values.bounds(n))
        for n, s in zip(names, shifts, strict=True)
    }
    return "covariance", log.file.path, draws
