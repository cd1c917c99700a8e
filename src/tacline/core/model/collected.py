"""Each real series and sample, beside the part of a model's sampling that goes on with it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tacline.core.data.observations import CPUE
from tacline.core.data.samples import ALL, NO_YEAR, Fish
from tacline.core.findings import on_models
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.sampling.compositions import AGES, AGES_AT_LENGTH, LENGTHS, TABLES, Compositions
from tacline.core.sampling.schedule import Calendar, SamplingYears, Spacing, how_often
from tacline.core.sampling.tags import release_years

WORDS = {LENGTHS: "lengths", AGES_AT_LENGTH: "ages at length", AGES: "ages"}
OWN_SCHEDULE = {AGES_AT_LENGTH: "ages_at_length", AGES: "random_ages"}


def dated(record: Record, table: str, until: int) -> Fish:
    fish: Fish = getattr(record, table)
    return fish.where((fish.year != NO_YEAR) & (fish.year <= until) & (fish.count > 0))


def continued_by(fish: Fish, fleet: str | None) -> Fish:
    """The rows that a fleet's samples go on from; with None, those of the whole catch."""
    if (own := fish.fleet == (fleet or ALL)).any():
        return fish.where(own)
    return fish.where(fish.fleet == ALL) if fleet else fish


def sample_specs(model: OperatingModel) -> dict[str | None, Compositions]:
    whole = model.sampling.compositions
    found: dict[str | None, Compositions] = {None: whole} if whole else {}
    return found | dict(model.sampling.by_fleet.items())


def sample_calendars(
    model: OperatingModel, record: Record
) -> dict[tuple[str | None, str], Calendar]:
    """By fleet and table. A table that has real rows gets no simulated ones in the history."""
    found, opens = defaultdict[tuple[str | None, str], Calendar](Calendar), model.first_tac_year
    for table in TABLES:
        if fish := dated(record, table, opens - 1):
            for fleet in (None, *(each.name for each in model.fleets)):
                last = max(continued_by(fish, fleet).year.tolist(), default=None)
                found[fleet, table] = Calendar(last, opens)
    return found


def covered_until(record: Record, first_tac_year: int) -> int:
    """The last year of the history that the dataset could cover. An old one shows no series' end."""
    last = first_tac_year - 1
    return min(max((year for year, _, _ in record.catch), default=last), last)


def spacings(record: Record, first_tac_year: int) -> dict[str, Spacing]:
    """By the field of `sampling`, or `indices.NAME`. Lengths and ages go by fleet, so are not here."""
    real, until = (
        record.observations.up_to(first_tac_year - 1),
        covered_until(record, first_tac_year),
    )
    kin = (table.known.tolist() for table in (real.parent_offspring, real.half_siblings) if table)
    years = {
        **{f"indices.{name}": series.known_years for name, series in real.series.items()},
        "tags": release_years(real.tags),
        "length_tags": dated(record, "releases_at_length", first_tac_year - 1).year.tolist(),
        "gene_tags": real.gene_tags.known_years if real.gene_tags else [],
        "kin": [year for each in kin for year in each],
    }
    # A year's gene tags are known only in the next.
    found = {name: spacing(each, until - (name == "gene_tags")) for name, each in years.items()}
    return {name: each for name, each in found.items() if each}


def spacing(years: list[int], until: int) -> Spacing | None:
    return Spacing.of(years, max([until, *years]))


def in_words(source: str) -> str:
    kind, _, name = source.partition(".")
    names = {"tags": "tag releases", "length_tags": "tags by length", "kin": "kin samples"}
    return f"index {name!r}" if name else names.get(kind, kind.replace("_", " "))


@dataclass(frozen=True)
class _Continued:
    words: str
    path: str
    schedule: SamplingYears
    real: Spacing
    is_unset: bool = False  # the path's own schedule, which another stands in for


def schedule_notes(model: OperatingModel, record: Record) -> Iterator[Warned]:
    """Where the model collects in other years than the agency does."""
    given = {table for spec in sample_specs(model).values() for table in spec.schedules}
    for table in (each for each in TABLES if each not in given):
        if dated(record, table, model.first_tac_year - 1):
            yield on_models.NOT_SAMPLED(
                f"The model samples no {WORDS[table]}, so it is not held against the real ones."
            )
    for each in _continued(model, record):
        spec, real, last = each.schedule, each.real, model.first_tac_year - 1
        stops = spec.last_year is not None and spec.last_year <= last
        if real.ended == stops and (stops or real.allows(spec.every)):
            continue
        name, value = ("last_year", real.settings["last_year"])
        if real.ended == stops:
            name, value = "every", real.every
        mend = (
            f'{each.path} to {{"{name}": {value}}}'
            if each.is_unset
            else f"{each.path}.{name} to {value}"
        )
        yield on_models.SAMPLED_UNLIKE_REAL(
            f"The real {each.words}: {real}. But the model has "
            f"{'no more' if stops else 'a sample ' + how_often(spec.every)}, so procedures are not "
            f"tested on the data that you get. To go on as it has been, set {mend.replace('None', 'null')}."
        )


def _continued(model: OperatingModel, record: Record) -> Iterator[_Continued]:
    sampling, first = model.sampling, model.first_tac_year
    for source, real in spacings(record, first).items():
        kind, _, name = source.partition(".")
        spec = sampling.series.get(name) if name else sampling.of(kind)
        if spec and np.any(getattr(spec, "tags_per_tonne", 1)):
            path = sampling.path_of(name or CPUE) if name else f"sampling.{kind}"
            yield _Continued(in_words(source), path, spec, real)
    for fleet, own in sample_specs(model).items():
        path = f"sampling.by_fleet.{fleet}" if fleet else "sampling.compositions"
        for table, when in own.schedules.items():
            years = continued_by(dated(record, table, first - 1), fleet).year.tolist()
            if found := spacing(years, covered_until(record, first)):
                each = _Continued(WORDS[table] + f" of {fleet!r}" * bool(fleet), path, when, found)
                if table != LENGTHS and (when is not own or len(own.schedules) > 1):
                    each = replace(each, path=f"{path}.{OWN_SCHEDULE[table]}", is_unset=when is own)
                yield each
