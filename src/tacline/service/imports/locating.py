"""Which of the uploaded files are the runs to import, and reading them."""

from collections.abc import Mapping, Sequence

import numpy as np

from tacline.core.findings import on_imports
from tacline.core.imported.source import Run
from tacline.service.errors import InvalidError, invalid
from tacline.service.imports.casal2 import log as casal2_log
from tacline.service.imports.casal2 import run as casal2
from tacline.service.imports.files import FIELD, File
from tacline.service.imports.ss3 import run as ss3
from tacline.service.imports.ss3.report import is_report

_ONE_FIT = 0.005  # logs whose biomass is this close are of one fit, as by several minimisers
_MOST_ALIKE = 6
_CHOOSE = "Name one in `runs`, or several with their weights"


def read_runs(files: Sequence[File], chosen: Mapping[str, float]) -> list[Run]:
    """Those chosen, in order; or else the one that the files hold."""
    found = [file for file in files if is_report(file) or casal2_log.is_log(file)]
    if not found:
        raise invalid(
            f"None of the {len(files)} files is a Stock Synthesis Report.sso or a Casal2 log. Run the "
            "model, and send its whole folder. For Casal2, keep what `casal2 -e` prints.",
            field=FIELD,
        )
    if chosen:
        return [_read(_named(name, found), files, found) for name in chosen]
    candidates = _foremost(found)
    # A log whose configuration is there by name goes before one for which it must be guessed.
    candidates = [
        f for f in candidates if is_report(f) or casal2.named_config(f, files)
    ] or candidates
    several = invalid(f"There are several runs. {_CHOOSE}: {_listed(candidates)}.", field="runs")
    if len(candidates) > 1 and (any(map(is_report, candidates)) or len(candidates) > _MOST_ALIKE):
        raise several
    runs = [_read(file, files, found) for file in candidates]
    if not all(_alike(run, runs[0]) for run in runs):
        raise several
    run = min(runs, key=lambda each: (not each.draws, len(each.cautions)))
    if others := [file for file in found if file.path != run.file]:
        run.notes.insert(
            0,
            on_imports.FILE_NOT_USED(
                f"{run.file} is imported, and these runs are not: {_listed(others)}."
            ),
        )
    return [run]


def _foremost(found: Sequence[File]) -> list[File]:
    """The fits nearest the top. Those further down are an MCMC's, retrospectives and the like."""
    fits = [file for file in found if is_report(file) or casal2_log.is_fit(file)] or found[:1]
    top = min(file.path.count("/") for file in fits)
    return [file for file in fits if file.path.count("/") == top]


def _named(name: str, found: Sequence[File]) -> File:
    ending = f"/{name.strip('/').removesuffix('.gz')}"
    exact = [file for file in found if f"/{file.path}" == ending]
    matches = exact or [
        f for f in found if f"/{f.path}".endswith(ending) or f"/{f.folder}".endswith(ending)
    ]
    if len(matches := _foremost(matches) if matches else []) != 1:
        raise _not_one(name, found)
    return matches[0]


def _not_one(name: str, found: Sequence[File]) -> InvalidError:
    return invalid(
        f"{name!r} must be the file or folder of one run. The runs: {_listed(found)}.", field="runs"
    )


def _read(file: File, files: Sequence[File], runs: Sequence[File]) -> Run:
    try:
        if not is_report(file):
            return casal2.read(file, files)
        within = f"{file.folder}/".lstrip("/")
        others = {run.folder for run in runs if run.folder != file.folder}
        # A folder within that has its own report is another run, unless it is this one's MCMC.
        inside = [each for each in files if each.path.startswith(within)]
        depth = within.count("/")
        beside = [e for e in inside if e.folder not in others or e.folder.count("/") <= depth]
        return ss3.read(file, beside)
    finally:
        for each in files:
            each.forget()


def _alike(one: Run, other: Run) -> bool:
    paths = one.best.spawning_biomass, other.best.spawning_biomass
    return one.best.years == other.best.years and np.allclose(*paths, _ONE_FIT, equal_nan=True)


def _listed(files: Sequence[File]) -> str:
    return ", ".join(file.path for file in files[:20]) + ", and more" * (len(files) > 20)
