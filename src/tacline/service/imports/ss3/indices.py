"""A report's indices of abundance, with their fits."""

import re
from dataclasses import replace

import numpy as np

from tacline.core.findings import on_imports
from tacline.core.imported.source import MOST_GEARS, FittedIndex, Gear, Run
from tacline.service.imports.ss3.gears import Gears
from tacline.service.imports.ss3.population import Fleet, Population
from tacline.service.imports.ss3.report import Table

_NUMBERS, _BIOMASS, _SPAWNERS = 0, 1, 30
_NORMAL_ERROR = -1


def add_indices(run: Run, stock: Population, gears: Gears) -> None:
    report = stock.report
    table = report.optional("INDEX_2", "fleet", "yr", "seas", "obs", "exp")
    if not table:
        return
    kinds = report.table("INDEX_1", "fleet", "num=0/bio=1", "err_type")
    years, positive = table.loosely("yr"), (table.loosely("obs") > 0) & (table.loosely("exp") > 0)
    modelled = (years >= stock.years.start) & (years < stock.years.stop)
    used = np.isfinite(table.loosely("like")) & modelled
    if count := int((~(used & positive)).sum()):
        run.notes.append(
            on_imports.DATA_LEFT_OUT(
                f"{count} index values are left out, as they were not fitted or are not above 0."
            )
        )
    table, known = table.only(used & positive), {gear.name: gear for gear in run.best.gears}
    for fleet in stock.fleets:
        own, kind = (each.where("fleet", str(fleet.number)) for each in (table, kinds))
        if not (own and kind):
            continue
        season = stock.when(own)[1]
        units, error = (kind.numbers(column)[0] for column in ("num=0/bio=1", "err_type"))
        gear: Gear | None = known.get(fleet.name)
        if not gear and units in (_NUMBERS, _BIOMASS, _SPAWNERS) and len(known) < MOST_GEARS:
            gear = gears.survey(
                fleet, int(np.bincount(season).argmax()), of_spawners=units == _SPAWNERS
            )
            known |= {fleet.name: gear} if gear else {}
        for at in (seasons := np.unique(season)):
            found = _index(own.only(season == at), stock, fleet, error == _NORMAL_ERROR, run)
            run.indices.append(
                replace(
                    found,
                    name=f"{fleet.name} season {at + 1}" if len(seasons) > 1 else fleet.name,
                    gear=gear.name if gear and units in (_NUMBERS, _BIOMASS, _SPAWNERS) else None,
                    measure="numbers" if units == _NUMBERS else "biomass",
                    timing=stock.spawning_time if units == _SPAWNERS else found.timing,
                )
            )
    run.best = replace(run.best, gears=tuple(known.values()))


def _index(table: Table, stock: Population, fleet: Fleet, normal: bool, run: Run) -> FittedIndex:
    years, first = np.unique(stock.when(table)[0], return_index=True)
    if len(years) < len(table):
        run.notes.append(
            on_imports.DATA_LEFT_OUT(
                f"{fleet.name} has several index values in one season, and the first is kept."
            )
        )
    observed, expected, se, q, time = (
        table.numbers(column)[first] for column in ("obs", "exp", "se", "calc_q", "time")
    )
    years = table.numbers("yr")[first].astype(int)
    power = stock.report.parameter(
        rf"Q_power_(.*\({fleet.number}\)|{fleet.number}_{re.escape(fleet.name)})"
    )
    relative = q / q[-1] if (q > 0).all() else np.ones(len(q))
    return FittedIndex(
        name=fleet.name,
        gear=fleet.name,
        years=years,
        observed=observed,
        expected=expected,
        log_se=np.abs(se / observed if normal else se).clip(0, 3),
        catchability=relative.clip(0.001, 100),
        timing=float(np.clip(np.median(time - years), 0, 1)),
        power=1 + (power or 0.0),
    )
