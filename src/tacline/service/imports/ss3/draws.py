"""A run's uncertainty: its MCMC draws, or else draws from its covariance.

Each draw has its own unfished biomass, steepness, natural mortality and recruits. Its first numbers at
age are rebuilt from those, and hold its first spawning biomass.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from tacline.core.findings import on_imports
from tacline.core.imported.source import (
    FEWEST_DRAWS,
    UNFISHED,
    Draws,
    Run,
    Source,
    normal_draws,
    unfished_numbers,
)
from tacline.core.replicates.arrays import Floats
from tacline.service import limits
from tacline.service.imports.files import CUT, File
from tacline.service.imports.ss3.report import Report, modern

Values = dict[str, Floats]  # by the report's labels
_FROM_COVARIANCE = 500
_MCMC_FOLDER = re.compile(r"(mcmc|mceval|chain|posteriors?)[-_ ]?\d*", re.IGNORECASE)
_POSITIVE = re.compile(r"(SSB|Recr)_(Virgin|\d+)")
_WANTED = re.compile(rf"{_POSITIVE.pattern}|NatM_.*|SR_\w*steep|.*_InitAge_\d+")


def add_draws(run: Run, report: Report, beside: Sequence[File]) -> None:
    kind: Literal["mcmc", "covariance"] = "mcmc"
    if not (found := _posterior(run, report, beside)):
        kind, found = "covariance", _from_covariance(run, report, beside)
    if not found:
        return
    file, values = found
    needed = ["SSB_Virgin", "Recr_Virgin", f"SSB_{run.best.years.start}"]
    needed += [f"Recr_{year}" for year in run.best.years]
    if missing := [name for name in needed if name not in values]:
        run.notes.append(
            on_imports.FILE_NOT_USED(
                f"{file.path} is not used, as it has no {missing[0]}. In starter.ss, ask for every year's "
                "standard errors."
            )
        )
    elif not all((values[name] > 0).all() for name in needed):
        raise file.fault(
            None, "Some draw has no spawners or recruits. Run it again, or leave the file out."
        )
    else:
        run.draws = Draws(kind, file.path, _drawn(run, report, values))
        run.folded.append(
            "In every draw, growth, selectivity and movement are those of the best fit."
        )


def _posterior(run: Run, report: Report, beside: Sequence[File]) -> tuple[File, Values] | None:
    files = [file for file in beside if file.head.split()[:2] == ["Iter", "Objective_function"]]
    files = _of_this_run(files, run, report.file.folder)
    derived = [file for file in files if "Recr_Virgin" in file.lines[0]]
    for file in derived[:1]:
        if len(derived) > 1:
            run.notes.append(
                on_imports.THINNED(f"Of {len(derived)} chains, only that in {file.path} is used.")
            )
        values = _columns(file)
        others = [other for other in files if other.folder == file.folder and other not in derived]
        if len(values["Iter"]) < FEWEST_DRAWS:
            run.notes.append(
                on_imports.FILE_NOT_USED(
                    f"{file.path} is not used, as it has under {FEWEST_DRAWS} draws."
                )
            )
        elif not others:
            raise file.fault(None, "Its parameters are missing. Send posteriors.sso with it.")
        elif not np.array_equal((parameters := _columns(others[0]))["Iter"], values["Iter"]):
            raise others[0].fault(
                len(others[0].lines) - 1, f"Its draws are not those of {file.path}. {CUT}"
            )
        elif strangers := parameters.keys() - report.parameters.keys() - {"Iter"}:
            raise others[0].fault(
                0, f"{min(strangers)} is not in {run.file}. Send the draws of that run."
            )
        else:
            step = -(-len(values["Iter"]) // limits.MAX_IMPORT_DRAWS)
            return file, {name: each[::step] for name, each in (values | parameters).items()}
    if files and not derived:
        run.notes.append(
            on_imports.FILE_NOT_USED(
                f"{files[0].path} is not used. Send derived_posteriors.sso with it."
            )
        )
    return None


def _of_this_run(files: list[File], run: Run, folder: str) -> list[File]:
    """Nothing in a chain says which run it is of, so its folder must. The run's own comes first."""
    own = [file for file in files if file.folder == folder]
    inner = ((file, file.folder.removeprefix(folder).strip("/").split("/")) for file in files)
    named = [file for file, parts in inner if all(map(_MCMC_FOLDER.fullmatch, parts))]
    for other in sorted({file.folder for file in files} - {file.folder for file in own + named}):
        run.notes.append(
            on_imports.FILE_NOT_USED(
                f"The MCMC in {other} is not used, as it may be of another run. If it is of this one, "
                "name that folder mcmc."
            )
        )
    return own + named


def _columns(file: File) -> Values:
    file.require_whole()
    names = [*map(modern, file.lines[0].split())]
    kept = [at for at, name in enumerate(names) if name == "Iter" or _WANTED.fullmatch(name)]
    rows = []
    for line, text in enumerate(file.lines[1:], 1):
        if words := text.split():
            if len(words) < len(names):
                raise file.fault(
                    line, f"It has {len(words)} values for {len(names)} columns. {CUT}"
                )
            rows.append((line, [words[at] for at in kept]))
    return dict(zip((names[at] for at in kept), file.matrix(rows, len(kept)).T, strict=True))


def _from_covariance(
    run: Run, report: Report, beside: Sequence[File]
) -> tuple[File, Values] | None:
    files = (f for f in beside if f.folder == report.file.folder and "active-i active-j" in f.head)
    if not (file := next(files, None)):
        return None
    if not report.written_with(file):
        run.notes.append(
            on_imports.FILE_NOT_USED(f"{file.path} is not used, as it is of another run.")
        )
        return None
    file.require_whole()
    best = report.parameters | report.derived
    places = {name: at for at, name in enumerate(filter(_WANTED.fullmatch, best))}
    spread, correlation = np.zeros(len(places)), np.full((len(places),) * 2, np.nan)
    for line, text in enumerate(file.lines):
        if len(words := text.split()) == 9 and (one := places.get(modern(words[6]))) is not None:
            if words[5] == "Std":
                spread[one], correlation[one, one] = abs(file.numbers(line, words[8:])[0]), 1
            elif (other := places.get(modern(words[7]))) is not None:
                correlation[one, other] = correlation[other, one] = file.numbers(line, words[8:])[0]
    if not (given := np.flatnonzero(spread)).size:
        return None  # the program writes the file even if it finds no Hessian
    if not (np.abs(correlation := correlation[np.ix_(given, given)]) <= 1.001).all():
        raise file.fault(len(file.lines) - 1, f"Some correlations are missing or above 1. {CUT}")
    names = np.array([*places])[given].tolist()
    centre = np.array([best[name] for name in names])
    logged = np.array([bool(_POSITIVE.fullmatch(name)) for name in names]) & (centre > 0)
    spread = spread[given] / np.where(logged, centre, 1)
    shifts = normal_draws(correlation * np.outer(spread, spread), _FROM_COVARIANCE)
    values = np.where(logged, centre * np.exp(shifts.clip(-10, 10)), centre + shifts)
    return file, dict(zip(names, values.T, strict=True))


def _drawn(run: Run, report: Report, values: Values) -> Source:
    best, first = run.best, run.best.years.start
    biomass, ages = values["SSB_Virgin"], np.array(best.ages)
    mortality = (best.mortality * _mortality_factors(run, report, values)[:, None, :, None]).clip(
        1e-4, 5
    )

    def unfished(biomass: Floats, mortality: Floats) -> Floats:
        rates = mortality[:, UNFISHED], best.output[:, UNFISHED]
        return unfished_numbers(biomass, *rates, best.sex_shares, best.spawning_time)

    def strength(year: int) -> Floats:
        """[draw]: a year class over the unfished level, against that in the best fit."""
        name, derived = f"Recr_{year}", report.derived
        if year >= first:
            own = derived.get(name, 0) / (derived.get("Recr_Virgin") or np.inf)
            return values[name] / values["Recr_Virgin"] / own if own > 0 else np.ones(len(biomass))
        names = [n for n in values if n.endswith(f"_InitAge_{first - year}")]
        return np.exp(
            sum((values[n] - report.parameters[n]).clip(-10, 10) for n in names) + 0 * biomass
        )

    level = unfished(biomass, mortality) / unfished(best.unfished_biomass, best.mortality).clip(
        1e-300
    )
    cohorts = np.stack([strength(first - age) for age in ages], 1)
    numbers = best.numbers * (level * cohorts[:, None])[:, None]
    spawned = (
        numbers.sum(1) * best.output[:, 1] * np.exp(-mortality[:, 1] * best.spawning_time)
    ).sum((1, 2))
    own = (
        best.numbers.sum(1) * best.output[:, 1] * np.exp(-best.mortality[:, 1] * best.spawning_time)
    ).sum()
    scale = values[f"SSB_{first}"] / best.spawning_biomass[0, 0] * own / spawned
    numbers[..., ages > 0] *= scale[:, None, None, None]
    later = np.stack([strength(year - ages[0]) for year in best.years[1:]], 1)

    steepness = next((v for name, v in values.items() if name.endswith("steep")), best.steepness)
    unknown = np.full(len(biomass), np.nan)
    printed = [values.get(f"SSB_{year}", unknown) for year in (*best.years, best.years.stop)]
    return replace(
        best,
        unfished_biomass=biomass,
        steepness=steepness.clip(0.2001, 1),
        mortality=mortality,
        numbers=numbers,
        recruits=best.recruits * level[:, :1, 0] * later,
        spawning_biomass=np.stack(printed, 1),
    )


def _mortality_factors(run: Run, report: Report, values: Values) -> Floats:
    """[draw or 1, sex]. The males' parameter is their own rate, or an offset from the females'."""
    drawn = {
        sex: [n for n in values if re.fullmatch(rf"NatM_.*{sex}_GP_1", n)] for sex in ("Fem", "Mal")
    }
    if sum(map(len, drawn.values())) < sum(n.startswith("NatM_") for n in values) or any(
        len(names) > 1 for names in drawn.values()
    ):
        run.folded.append(
            "Natural mortality has several parameters, and in every draw is the best fit's."
        )
        return np.ones((1, 1))

    def ratio(names: list[str]) -> Floats:
        own = report.parameters[names[0]] if names else 0
        return values[names[0]] / own if own else np.ones(1)

    female, rates = ratio(drawn["Fem"]), run.best.mortality[0, UNFISHED]
    if len(rates) == 1:
        return female[:, None]
    male = report.parameter("NatM_.*Mal_GP_1") or 0.0
    offset = np.abs(rates[1] / rates[0] - np.exp(min(male, 10))).min()
    if offset > np.abs(rates[1] - male).min():
        males = ratio(drawn["Mal"])
    else:
        males = female * np.exp(sum((values[name] - male).clip(-10, 10) for name in drawn["Mal"]))
    return np.stack(np.broadcast_arrays(female, males), 1)
