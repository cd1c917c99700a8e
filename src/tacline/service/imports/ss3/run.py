"""A Stock Synthesis run, from its Report.sso and the files beside it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from tacline.core.data.observations import ALL_REGIONS
from tacline.core.findings import on_imports
from tacline.core.findings.warned import Warned
from tacline.core.imported.source import Run, Source, lag_one
from tacline.core.replicates.arrays import Floats, divide
from tacline.service.imports.files import CUT, File
from tacline.service.imports.ss3.compositions import add_compositions
from tacline.service.imports.ss3.draws import add_draws
from tacline.service.imports.ss3.gears import Gears
from tacline.service.imports.ss3.indices import add_indices
from tacline.service.imports.ss3.population import BENCHMARK, START, VIRGIN, Population
from tacline.service.imports.ss3.report import Report

_WARNED_GRADIENT, _REFUSED_GRADIENT = 0.001, 0.1
_BEVERTON_HOLT, _CONSTANT, _FLAT_TOP = 3, 4, 6
_FUNCTION = re.compile(r"Function: +(\d{1,2})|(\d{1,2}) +# SR_Function")
_HIGHEST_RATE = 0.98  # the program's own limit on F is at most 4


def read(file: File, beside: Sequence[File]) -> Run:
    report = Report(file)
    cautions = list(_fit_cautions(report))
    stock = Population(report)
    # Our recruits of age 0 arrive at the start of the year, and so cannot come of later spawning.
    first_age = int(stock.spawning_time > 0 or not stock.first_numbers[VIRGIN, ..., 0].any())
    gears = Gears(stock, first_age)
    function = _function(report)
    run = Run(
        program=f"Stock Synthesis {report.version}",
        file=file.path,
        best=_source(stock, gears, first_age, function),
        seasonal=stock.shape[1] > 1,
        msy=msy if (msy := report.derived.get("Dead_Catch_MSY", 0)) > 0 else None,
        msy_biomass=report.derived.get("SSB_MSY"),
        folded=list(_folded(stock, first_age, function)),
        cautions=cautions,
    )
    if (share := gears.discarded()) > 0.001:
        run.cautions.append(
            on_imports.DISCARDS(
                f"Catches and TACs include the discards that die: {share:.1%} of the last three years' catch."
            ).serious_if(share > 0.1)
        )
    unfished = report.derived.get("SSB_unfished", 0) / run.best.unfished_biomass[0]
    if unfished > 0 and abs(unfished - 1) > 0.01:
        run.cautions.append(
            on_imports.OTHER_BENCHMARKS(
                f"The source's benchmarks have an unfished biomass {unfished:.2f} times the virgin one. Our "
                "depletion and stock-recruit curve refer to the virgin one, as its fit did."
            ).serious_if(abs(unfished - 1) > 0.1)
        )
    add_indices(run, stock, gears)
    add_compositions(run, stock, beside)
    add_draws(run, report, beside)
    if any(name.startswith("TG_") for name in report.parameters):
        run.notes.append(
            on_imports.DATA_LEFT_OUT(
                "The run's tags are not imported. Upload them as a later version of the dataset."
            )
        )
    return run


def _fit_cautions(report: Report) -> Iterator[Warned]:
    fault = report.file.fault
    if report.values("Active_count")[0] < 1:
        raise fault(
            report.line_of("Active_count"),
            "Nothing was estimated in this run, so it is not a fit. Run it with a last phase above 0.",
        )
    gradient, line = abs(report.values("Convergence_Level")[0]), report.line_of("Convergence_Level")
    if gradient > _REFUSED_GRADIENT:
        raise fault(line, f"The run did not converge: its gradient is {gradient:g}. Fit it again.")
    if gradient > _WARNED_GRADIENT:
        yield on_imports.NOT_CONVERGED(
            f"The run may not have converged: its gradient is {gradient:g}."
        )
    for name in filter(re.compile("herm", re.IGNORECASE).match, report.parameters):
        raise fault(
            report.line_with(name),
            "Our fish cannot change sex. Fit the stock as one sex, and import that.",
        )


def _function(report: Report) -> int:
    line = report.line_of("SPAWN_RECRUIT") or 0
    if not (found := _FUNCTION.search(" ".join(report.lines[line : line + 2]))):
        raise report.file.fault(line, f"The stock-recruit curve is not named. {CUT}")
    if (function := int(found[1] or found[2])) not in (_BEVERTON_HOLT, _CONSTANT, _FLAT_TOP):
        raise report.file.fault(
            line,
            f"Stock-recruit function {function} cannot be held, as our curve is Beverton and Holt's. "
            "Fit the run with function 3.",
        )
    return function


def _needed(report: Report, pattern: str) -> Floats:
    if (value := report.parameter(pattern)) is None:
        raise report.file.fault(report.line_of("PARAMETERS"), f"There is no {pattern}. {CUT}")
    return np.array([value])


def _source(stock: Population, gears: Gears, first_age: int, function: int) -> Source:
    report, ages = stock.report, slice(first_age, None)
    numbers = 1000 * stock.in_periods(stock.first_numbers)[..., ages]
    recruits = numbers[..., 0]
    printed = stock.time_series("spawnbio").sum((1, 2))
    if not (printed[VIRGIN] > 0 and printed[START:-1].all() and recruits[0].sum(0).all()):
        raise report.file.fault(stock.series.line, f"Some year has no spawners or recruits. {CUT}")
    if abs(report.derived.get("SSB_Virgin", printed[VIRGIN]) / printed[VIRGIN] - 1) > 0.01:
        raise report.file.fault(
            report.line_with("_Virgin "),
            "Its virgin biomass is not that of its time series, as in the report that an MCMC leaves. "
            "Send the best fit's report, with the MCMC's files in a folder within.",
        )
    output = np.zeros((stock.shape[0], stock.sexes, stock.ages))
    output[:, 0, 1:] = stock.fecundity[:, 1:] * _female_share(stock, printed[VIRGIN]) / 1000
    if (
        stock.spawning_time
        or not printed[-1]
        or not np.allclose(output[-1], output[BENCHMARK], 1e-4)
    ):
        printed[-1] = np.nan  # it rests on the forecast's fishing or biology
    shares = divide(recruits.sum(2), recruits.sum((1, 2))[:, None])
    main = {n[-4:]: v for n, v in report.parameters.items() if re.fullmatch(r"Main_RecrDev_\d+", n)}
    seen = lag_one(np.arange(len(main)), np.array([*main.values()]))
    steepness = np.ones(1) if function == _CONSTANT else _needed(report, r"SR_\w*steep")
    return Source(
        years=stock.years,
        ages=range(first_age, stock.ages),
        sexes=("female", "male") if stock.sexes == 2 else ("both",),
        regions=tuple(f"area {at + 1}" for at in range(stock.areas))
        if stock.areas > 1
        else (ALL_REGIONS,),
        allocation="biomass" if len(gears.fishing) > 1 else "shares",
        unfished_biomass=printed[[VIRGIN]],
        steepness=np.where(steepness == 0.2, 0.2001, steepness),
        sigma=_needed(report, "SR_sigmaR"),
        autocorrelation=np.array([report.parameter("SR_autocorr") or seen]),
        spawning_time=np.array([stock.spawning_time]),
        fishing_time=np.array([0.5]) if gears.at_once else None,
        highest_rate=np.array([_HIGHEST_RATE]),
        mortality=stock.in_periods(stock.dying.sum(1))[None, ..., ages],
        output=stock.in_periods(output)[None, ..., ages],
        region_shares=np.where(shares.any(1, keepdims=True), shares, shares[0])[None],
        sex_shares=recruits[:1].sum(1) / recruits[0].sum(),
        movement=stock.movement()[None, ..., ages],
        numbers=numbers[1:2],
        recruits=recruits[None, 2:-1].sum((2, 3)),
        gears=tuple(map(gears.fleet, gears.fishing)),
        spawning_biomass=printed[None, START:],
    )


def _female_share(stock: Population, virgin: float) -> float:
    """A run of one sex may count only its females as spawners, and the report does not say so."""
    if stock.sexes == 2:
        return 1.0
    alive = stock.first_numbers[VIRGIN].sum(0)[0] * np.exp(
        -stock.spawning_time * stock.dying[VIRGIN].sum(0)[0]
    )
    whole, share = alive @ stock.fecundity[VIRGIN], stock.report.parameter("FracFemale.*") or 0.5
    return share if abs(whole * share - virgin) < abs(whole - virgin) else 1.0


def _folded(stock: Population, first_age: int, function: int) -> Iterator[str]:
    if stock.shape[1] > 1:
        yield f"The {stock.shape[1]} seasons are one step, with continuous fishing and movement at its end."
    if (morphs := int(stock.numbers.any((0, 1, 2, 4)).sum()) // stock.sexes) > 1:
        yield f"The {morphs} growth patterns, platoons or settlements are averaged by their numbers."
    if first_age:
        yield "Fish recruit at age 1, and any catch of age 0 is taken as a part of the older fish's weight."
    if function == _FLAT_TOP:
        yield "The stock-recruit curve goes on rising above the unfished biomass, where the source's is flat."
    if stock.report.parameter(r"MoveParm.*(BLK|DEV|ENV).*") is not None:
        yield "Movement is the last year's in every year."
    if stock.report.parameter(r"SR_(LN.R0.|regime|BH_steep)_(BLK|DEV|ENV).*"):
        yield "Past shifts in recruitment are in the history's recruits, and do not go on."
