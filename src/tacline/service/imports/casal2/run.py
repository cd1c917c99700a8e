"""A Casal2 run, from its log and its configuration."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tacline.core.findings import on_imports
from tacline.core.findings.warned import Warned
from tacline.core.imported.source import Draws, Run
from tacline.core.replicates.arrays import Floats
from tacline.service import limits
from tacline.service.imports.casal2 import folding
from tacline.service.imports.casal2.at_age import tonnes_in
from tacline.service.imports.casal2.config import Config, is_config
from tacline.service.imports.casal2.cycle import TAGGING, Cycle
from tacline.service.imports.casal2.data import add_data, surveys_of
from tacline.service.imports.casal2.draws import drawn_estimates
from tacline.service.imports.casal2.log import Log, is_fit, is_log, option
from tacline.service.imports.casal2.parameters import Parameters
from tacline.service.imports.casal2.partition import Partition
from tacline.service.imports.files import CUT, File

_FAILED = re.compile(r"no convergence|(failed|not|unable)( to)? converge", re.IGNORECASE)
_DOUBTFUL = re.compile(r"unclear|small step", re.IGNORECASE)
_MOST_DRAWS, _MOST_ROOTS = 1000, 50


def read(file: File, files: Sequence[File]) -> Run:
    if not is_fit(file):
        line = next(at for at, text in enumerate(file.lines) if text.startswith("Call:"))
        raise file.fault(line, "Nothing was estimated in this run. Send the log of casal2 -e.")
    log = Log(file)
    cautions = list(_fit_cautions(log))
    cycle = Cycle(config_of(file, files))
    values = Parameters(cycle.config, log, cycle.categories, cycle.years.start)
    _require_logged_catch(log, cycle)
    surveys = surveys_of(cycle)
    partition = Partition(cycle, values, log, surveys)
    spread = folding.spread_of(partition)
    unfished, printed = _printed_biomass(log, cycle)
    best = folding.folded(partition, surveys, spread)
    if not abs(best.unfished_biomass[0] / unfished - 1) < 0.01:
        raise cycle.recruitment.fault(
            f"It gives a B0 of {best.unfished_biomass[0]:,.0f} t, but {file.path} has {unfished:,.0f} t. "
            "Send the configuration that was run, and have it @report estimate_value."
        )
    best = replace(best, spawning_biomass=printed[None])
    seasonal = len({method.step for method in cycle.methods}) > 1
    run = Run(f"Casal2 {log.version}", file.path, best, seasonal, cautions=cautions)
    if values.overruled:
        run.notes.append(
            on_imports.CHOSEN(
                f"The log's values of {', '.join(values.overruled)} are used, and not the configuration's."
            )
        )
    run.folded += _folded(partition)
    if len(folding.estimated_years(partition)) < folding.FEWEST_ESTIMATED:
        run.cautions.append(
            on_imports.SIGMA_ASSUMED(
                f"Too few year classes were estimated, so recruitment's sigma is assumed to be {spread[0]}."
            )
        )
    add_data(run, partition, log)

    cells = (len(cycle.years) + 2) * len(cycle.ages) * len(cycle.sexes) * len(best.gears)
    most = int(np.clip(limits.MAX_IMPORT_CELLS // cells, 20, _MOST_DRAWS))
    beside = [each for each in files if f"{each.folder}/".startswith(f"{file.folder}/".lstrip("/"))]
    if found := drawn_estimates(run, values, log, beside, most):
        kind, path, draws = found
        source = folding.folded(
            Partition(cycle, drawn := values.drawn(draws), log, surveys), surveys, spread
        )
        run.draws = Draws(kind, path, source)
        if held := sorted(set(drawn.held)):
            run.folded.append(
                f"In every draw, these are as in the best fit: {', '.join(held)[:500]}."
            )
    return run


def named_config(log: File, files: Sequence[File]) -> File | None:
    name = (option(log, "-c", "--config") or "config.csl2").lower()
    named = [file for file in files if file.path.lower().rpartition("/")[2] == name]
    return next(
        (file for file in named if file.folder == log.folder), named[0] if len(named) == 1 else None
    )


def config_of(log: File, files: Sequence[File]) -> Config:
    """The one that the call names, or else the only model there is."""
    if root := named_config(log, files):
        return Config(root, files)
    candidates = [file for file in files if is_config(file) and not is_log(file)]
    near = [file for file in candidates if file.folder == log.folder] or candidates
    configs = [Config(file, files) for file in near[:_MOST_ROOTS]]
    included = {file for config in configs for file in config.files[1:]}
    roots = [
        config for config in configs if config.root not in included and config.of_kind("model")
    ]

    def content(config: Config) -> str:
        blocks = (b for b in config.blocks if b.kind not in ("minimiser", "report", "assert"))
        contents = [
            [b.label, [k[2] for k in b.keys.values()], [t[1] for t in b.tables.values()]]
            for b in blocks
        ]
        return str(contents)

    if len(set(map(content, roots))) != 1:
        found = ", ".join(config.root.path for config in roots) or "none"
        raise log.fault(
            1,
            f"Its configuration is not there by name. Send only that and its includes. Found: {found}.",
        )
    return roots[0]


def _fit_cautions(log: Log) -> Iterator[Warned]:
    for report in log.all("estimation_result"):
        for line, result in report.text("result"):
            if not result.lower().startswith(("success", "step")):
                raise log.file.fault(
                    line, f"The run did not converge: {result[:100]}. Fit it again."
                )
    for kind in ("estimation_result", "important", "warnings", "info"):
        for line, text in (
            each for r in log.all(kind) for part in r.parts for each in r.text(part)
        ):
            if _FAILED.search(text):
                raise log.file.fault(line, f"The run did not converge: {text[:100]}. Fit it again.")
            if _DOUBTFUL.search(text):
                yield on_imports.NOT_CONVERGED(f"The run may not have converged: {text[:200]}.")


def _require_logged_catch(log: Log, cycle: Cycle) -> None:
    report = log.one("process", cycle.mortality.label)
    if not report or (years := report.numbers("year")) is None:
        return
    for method in cycle.methods:
        key = f"catch[{method.name.lower()}]"
        if (printed := report.numbers(key)) is None or len(printed) != len(years):
            continue
        for year, catch in zip(years.astype(int).tolist(), printed, strict=True):
            if year in cycle.years and not np.isclose(
                given := method.catch.get(year, 0), catch, 1e-4, 1e-6
            ):
                raise log.file.fault(
                    report.keys[key][0],
                    f"{method.name} caught {catch:g} in {year}, but the configuration has {given:g}. Send "
                    "the configuration that was run, or fit it again.",
                )


def _printed_biomass(log: Log, cycle: Cycle) -> tuple[float, Floats]:
    """The unfished level, and each year's."""
    report = log.one("derived_quantity", cycle.spawning.label)
    report = report or next(
        (r for r in log.all("derived_quantity") if len(log.all("derived_quantity")) == 1), None
    )
    phases = (
        [key for key in report.keys if key.startswith("initialisation_phase")] if report else []
    )
    if not report or not phases or (unfished := report.numbers(phases[-1])) is None:
        raise log.file.fault(
            len(log.file.lines) - 1,
            f"It ends with no report of {cycle.spawning.label}. Add a @report of it "
            "and run again, or send the whole log.",
        )
    printed = report.vector()
    if not all(printed.get(year, 0) > 0 for year in cycle.years) or unfished[0] <= 0:
        raise log.file.fault(
            report.line, f"It needs a biomass for each year of the configuration. {CUT}"
        )
    tonnes = tonnes_in(cycle.model, "base_weight_units", "tonnes")
    return tonnes * unfished[0], tonnes * np.array(
        [*(printed[year] for year in cycle.years), np.nan]
    )


def _folded(partition: Partition) -> Iterator[str]:
    cycle = partition.cycle
    if len(cycle.steps) > 1:
        yield f"The {len(cycle.steps)} time steps are one, which starts when the fish age."
    if len(cycle.live) > len(cycle.sexes):
        yield (
            f"The categories {', '.join(cycle.live)[:500]} are joined within each sex. Past years keep the "
            f"fish's shares among them, and later ones have those of the last {folding.RECENT_YEARS} years."
        )
    if any(process.type in TAGGING for process in cycle.processes):
        yield "Tagged fish count as untagged: tagging neither kills them nor checks their growth."
    estimated = folding.estimated_years(partition)
    if len(estimated) and (first := cycle.years.start + int(estimated[-1]) + 1) in cycle.years:
        yield f"Recruits from {first} to {cycle.years[-1]} were not estimated, and lie on the curve."
