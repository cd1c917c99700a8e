"""The indices, ages and tags in a Casal2 configuration."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tacline.core.findings import on_imports
from tacline.core.imported.source import MOST_GEARS, FittedIndex, Run
from tacline.service.errors import InvalidError
from tacline.service.imports.casal2.categories import sexes_of
from tacline.service.imports.casal2.config import Block
from tacline.service.imports.casal2.cycle import TAGGING, Cycle
from tacline.service.imports.casal2.folding import SHARED_YEARS, gear_name
from tacline.service.imports.casal2.log import Log
from tacline.service.imports.casal2.partition import Partition
from tacline.service.imports.files import label
from tacline.service.imports.samples import ALL, Samples

_INDICES, _AGES = ("biomass", "abundance"), ("proportions_at_age", "process_removals_by_age")
_RECAPTURES = ("tag_recapture_by_length", "tag_recapture_by_age")


def surveys_of(cycle: Cycle) -> list[Block]:
    """The indices of one group of untagged fish."""
    found = [
        block
        for block in cycle.config.of_kind("observation")
        if block.type in _INDICES
        and len(groups := cycle.categories.groups(block, "categories")) == 1
        and set(groups[0]) & set(cycle.live)
        and cycle.seen_at(block.word("time_step"), block) >= 0
    ]
    return found[: MOST_GEARS - len(cycle.methods)]


def add_data(run: Run, partition: Partition, log: Log) -> None:
    cycle, ages = partition.cycle, Samples()
    surveys, observations = surveys_of(cycle), cycle.config.of_kind("observation")
    run.indices += filter(None, (_index(block, partition, log) for block in surveys))
    for block in observations:
        if block.type in _AGES:
            with _optional(run, "Some ages"):
                _add_ages(block, partition, surveys, ages)
    run.tables["age_frequency"] = ages.ages()
    recaptures: list[Block] = []
    with _optional(run, "Tags"):
        recaptures = _add_tags(run, cycle, [b for b in observations if b.type in _RECAPTURES])
    if left := [
        b.label for b in observations if b.type not in _AGES and b not in (*surveys, *recaptures)
    ]:
        run.notes.append(
            on_imports.DATA_LEFT_OUT(
                f"These observations are not imported: {', '.join(left)[:1000]}."
            )
        )


@contextmanager
def _optional(run: Run, what: str) -> Iterator[None]:
    """The stock does not rest on these data, so a form that we cannot read does not stop the import."""
    try:
        yield
    except InvalidError as error:
        run.notes.append(
            on_imports.DATA_LEFT_OUT(f"{what} are not imported. {error.faults[0].message}")
        )


def _index(block: Block, partition: Partition, log: Log) -> FittedIndex | None:
    cycle = partition.cycle
    if "obs" in block.tables:
        given = block.by_year("obs")
    else:
        listed = block.wholes("years")
        columns = (
            partition.values.each(block, key, len(listed))[0] for key in ("obs", "error_value")
        )
        given = {year: np.array(row) for year, *row in zip(listed, *columns, strict=True)}
    if not (
        years := sorted(year for year, row in given.items() if year in cycle.years and row[0] > 0)
    ):
        return None
    observed, cv = (np.array([given[year][at] for year in years]) for at in (0, -1))
    variance = np.log1p(cv**2 + partition.values.one(block, "process_error", 0)[0] ** 2)
    report = log.one("observation", block.label)
    frame = report.frame("year", "expected") if report else {}
    fit = dict(zip(frame["year"], frame["expected"], strict=True)) if len(frame) == 2 else {}
    expected = np.array([fit.get(year, 0) for year in years]) * np.exp(-variance.mean() / 2)
    place = cycle.seen_at(block.word("time_step"), block)
    return FittedIndex(
        name=label(block.label),
        gear=gear_name(block, partition),
        years=np.array(years),
        observed=observed,
        expected=expected if (expected > 0).all() else None,
        log_se=np.sqrt(variance).clip(0, 3),
        catchability=np.ones(len(years)),
        measure="biomass" if block.type == "biomass" else "numbers",
        timing=cycle.since_ageing(place, block.numbers("time_step_proportion", 0.5)[0]),
    )


def _add_ages(block: Block, partition: Partition, surveys: list[Block], samples: Samples) -> None:
    cycle = partition.cycle
    groups = cycle.categories.groups(block, "categories")
    ages = range(block.wholes("min_age")[0], block.wholes("max_age")[0] + 1)
    sexes, sex = sexes_of([group[0] for group in groups])
    names = [sexes[at] if len(sexes) == 2 else ALL for at in sex]
    curves = set(block.words("selectivities", ()))
    alike = (
        gear_name(each, partition) for each in surveys if set(each.words("selectivities")) == curves
    )
    fleet = label(block.word("method_of_removal", "")) or next(alike, label(block.label))
    sizes = block.by_year("error_values")
    for year, shares in block.by_year("obs").items():
        if len(shares) != len(groups) * len(ages) or year not in sizes:
            raise block.fault(
                f"In {year} it needs a value for each category and age, and an error."
            )
        # Any other likelihood's errors are CVs, which say little of a sample's size.
        size = sizes[year][0] if "multinomial" in block.word("likelihood") else 100.0
        by_group = shares.reshape(len(groups), -1) * size / (shares.sum() or 1)
        for name, row in zip(names, by_group.tolist(), strict=True):
            for age, fish in zip(ages, row, strict=True) if year in cycle.years else ():
                samples.add(year, fleet, name, age, fish)


def _add_tags(run: Run, cycle: Cycle, observations: list[Block]) -> list[Block]:
    """As yearly totals. Returns the observations that it took."""
    released, years = Counter[int](), dict[str, set[int]]()
    tagging = [process for process in cycle.processes if process.type in TAGGING]
    for process in tagging:
        if "numbers" in process.tables:
            counts = {year: row.sum() for year, row in process.by_year("numbers").items()}
        else:
            listed = process.wholes("years")
            counts = dict(zip(listed, np.resize(process.numbers("n"), len(listed)), strict=True))
        released.update({year: round(n) for year, n in counts.items() if year in cycle.years})
        for name in cycle.categories.listed(process, "to"):
            years.setdefault(name, set()).update(counts)
    if idle := [
        p.label for p in cycle.config.of_kind("process") if p.type in TAGGING and p not in tagging
    ]:
        run.cautions.append(
            on_imports.RELEASES_LEFT_OUT(
                f"No time step lists the releases {', '.join(idle)[:500]}, so Casal2 left them out, "
                "as we do. "
                "Any of their recaptures were still fitted, which makes the stock seem smaller."
            )
        )
    recaptured, taken = Counter[tuple[int, int]](), []
    for block in observations:
        categories = cycle.categories.listed(block, "tagged_categories")
        cohorts = {y for name in categories for y in years.get(name, ())}
        if len(cohorts) == 1 and (cohort := min(cohorts)) in released:
            rows = block.by_year("recaptured").items()
            recaptured.update(
                {(cohort, y): round(row.sum()) for y, row in rows if cohort < y < cycle.years.stop}
            )
            taken.append(block)
    if not recaptured:
        return []
    losses = _losses(cycle, tagging[-1], taken[-1])
    run.tables["releases"] = [{"year": year, "released": n} for year, n in released.items()]
    run.tables["recaptures"] = [
        {"release_year": cohort, "recapture_year": year, "recaptured": n}
        for (cohort, year), n in recaptured.items()
    ]
    catch = np.sum([gear.catch[0] for gear in run.best.gears], 0)
    recent = sorted(released)[-SHARED_YEARS:]
    tonnes = sum(catch[year - cycle.years.start] for year in recent)
    rate = sum(released[year] for year in recent) / (tonnes or np.inf)
    run.sampling["tags"] = losses | {
        "first_year": min(released),
        "tags_per_tonne": float(min(rate, 1000)),
        "max_liberty": max(year - cohort for cohort, year in recaptured),
    }
    run.notes.append(
        on_imports.DATA_LEFT_OUT(
            "Tags are imported as yearly totals, without their lengths, and the model goes on tagging."
        )
    )
    return taken


def _losses(cycle: Cycle, release: Block, recapture: Block) -> dict[str, Any]:
    """Those of the latest tags."""
    losing = [process for process in cycle.processes if process.type == "tag_loss"]
    loss = max(losing, key=lambda process: process.wholes("year", 0), default=None)
    return {
        "tag_survival": 1 - float(release.numbers("initial_mortality", 0)[0]),
        "shedding_rate": float(loss.numbers("tag_loss_rate")[0]) if loss else 0.0,
        "tags_per_fish": 2 if loss and loss.word("tag_loss_type", "single") == "double" else 1,
        "reporting_rate": float(recapture.numbers("detection", 1)[0]),
        "overdispersion": max(float(recapture.numbers("dispersion", 1)[-1]), 1.0),
    }
