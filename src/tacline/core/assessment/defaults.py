"""What is estimated where a request does not say."""

from collections.abc import Iterator

import numpy as np

from tacline.core.assessment.completion import BIOMASS
from tacline.core.assessment.fit import FEWEST_YEARS
from tacline.core.assessment.sources.compositions import Composition, composition_sources
from tacline.core.assessment.spec import Estimated, Problem, Years
from tacline.core.data.observations import Abundance
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.timeline import Timeline
from tacline.core.model.uncertainty import Lognormal
from tacline.core.specs.paths import covers, locate
from tacline.core.stock.curves import shape_fields

_FEWEST_FOR_SIGMA = 5
_YEARLY = ("cpue", "indices", "sets", "recaptures", "recaptures_at_length", "gene_tags")


def default_estimates(problem: Problem, within: list[str] | None = None) -> dict[str, Estimated]:
    """All that the data can tell, or only those that lie `within` some paths."""
    found = {BIOMASS: Estimated(), **dict(_selectivity(problem)), **dict(_regions(problem))}
    for name, series in problem.record.series.items():
        known = series.values > 0
        stated = isinstance(series, Abundance) and series.cv.over(series.years) > 0
        bare = known & np.logical_not(stated)
        if (
            name in problem.model.sampling.series
            and "." not in name
            and bare.sum() >= _FEWEST_FOR_SIGMA
        ):
            found[f"{problem.model.sampling.path_of(name)}.sigma"] = Estimated(lower=0.01)
    if within is None:
        return found
    document = problem.model.model_dump(mode="json")
    wholes = [locate(document, path)[0] for path in within if path.count(".") < 3]
    return {
        p: e for p, e in found.items() if any(covers(w, locate(document, p)[0]) for w in wholes)
    }


def default_recruitment_years(problem: Problem) -> Years | None:
    """The year classes that the data have seen.

    An index or tags tell little of each, but errors that left out a known variation would be too small.
    """
    model, years = problem.model, {int(y) for each in _sized(problem) for y in each.years}
    if model.stock.recruitment.sigma and len(years) < FEWEST_YEARS:
        years = {year for table in _YEARLY for year in problem.record.known.get(table, ())}
        years &= set(problem.years)
    # Those of an earlier fit are estimated again, or they would count as known.
    given, known = model.history.deviations, set[int]()
    if given:
        known = set(range(given.first_year, model.first_tac_year)[: len(given.values)])
    if len(years) >= FEWEST_YEARS and not model.history.recruits:
        lag, lifetime = years_until_selected(model), 1 / np.mean(model.stock.natural_mortality)
        # A stock that is fished before the model starts has no reason to start on its curve.
        earlier = len(model.stock.ages) - 2 if model.history.start_rate else -1
        first = max(min(years) - lag - round(float(lifetime)), model.history.first_year - earlier)
        known |= set(range(first, max(years) - lag + 1))
    return Years(from_year=min(known), to_year=max(known)) if known else None


def years_until_selected(model: OperatingModel) -> int:
    """From recruitment until some fleet that fishes now, or a survey, selects a half."""
    curves = Timeline(model).base.schedules.selectivity[0].mean(1)
    return int((curves >= curves.max(1, keepdims=True) / 2).argmax(1).min())


def _sized(problem: Problem) -> list[Composition]:
    return [each for each in composition_sources(problem, []) if each.table != "age_length"]


def _selectivity(problem: Problem) -> Iterator[tuple[str, Estimated]]:
    """With weak priors about the starting values, which keep a curve's far side from running off."""
    for at in sorted({fleet for each in _sized(problem) for fleet in each.fleets}):
        fleet = problem.model.fleets[at]
        curves = {f"blocks.{i}.selectivity": b.selectivity for i, b in enumerate(fleet.blocks)}
        for place, curve in ({"selectivity": fleet.selectivity} | curves).items():
            for keys, value in shape_fields(curve):
                path = ".".join(["fleets", _part(fleet.name, at), place, *keys])
                yield path, Estimated(prior=Lognormal(median=value, sigma=1))


def _regions(problem: Problem) -> Iterator[tuple[str, Estimated]]:
    record, stock = problem.record, problem.model.stock
    if not (stock.regions[1:] and (record.observations.tags or record.recaptures_at_length)):
        return
    recruiting = [(at, each) for at, each in enumerate(stock.regions) if each.recruit_share]
    for at, region in recruiting[1:]:
        prior = Lognormal(median=region.recruit_share, sigma=2)
        yield f"stock.regions.{_part(region.name, at)}.recruit_share", Estimated(prior=prior)
    for at, move in enumerate(stock.movement):
        if move.rate:
            yield f"stock.movement.{at}.rate", Estimated(prior=Lognormal(median=move.rate, sigma=2))


def _part(name: str, position: int) -> str:
    return str(position) if "." in name or name == "*" else name
