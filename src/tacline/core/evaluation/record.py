"""A real fishery's data, as an operating model's history takes them."""

from dataclasses import dataclass, field

import numpy as np

from tacline.core.arrays import Floats
from tacline.core.drawn import batch, stacked
from tacline.core.evaluation.operating_model import OperatingModel
from tacline.core.observations import ALL_REGIONS, Observations
from tacline.core.spec import DataError


@dataclass(frozen=True)
class Record:
    observations: Observations = field(default_factory=Observations)
    catch: dict[tuple[int, str, str], float] = field(default_factory=dict)  # by year, region, fleet
    tac: dict[int, float] = field(default_factory=dict)


def historical_catch(model: OperatingModel, record: Record) -> Floats | None:
    """[replicate, fleet, year], or None where the history is fished at a rate."""
    history, years = model.history, model.history_years
    if history.harvest_rate is not None or history.equilibrium_depletion is not None:
        return None
    if history.catch_t is not None:
        nothing = [0.0] * len(years)
        return stacked([batch(history.catch_t.get(fleet.name, nothing)) for fleet in model.fleets])

    for year in set(years) - {year for year, _, _ in record.catch}:
        raise DataError(f"The history needs the dataset's catch of {year}, which is missing.")
    shares = batch([fleet.share for fleet in model.fleets])
    catch = np.zeros((len(shares), len(model.fleets), len(years)))
    for (year, region, name), tonnes in record.catch.items():
        if year in years and tonnes:
            weight = _takers(model, region, name) * (shares + 1e-300)
            catch[..., year - years.start] += tonnes * weight / weight.sum(1, keepdims=True)
    return catch


def _takers(model: OperatingModel, region: str, name: str) -> Floats:
    """The fleets that a catch row belongs to. One that names none is split by their shares."""
    anywhere = region == ALL_REGIONS or len(model.stock.regions) == 1
    any_fleet = name == "all" or len(model.fleets) == 1
    takers = [
        (anywhere or f.region == region) and (any_fleet or f.name == name) for f in model.fleets
    ]
    if not any(takers):
        fleets = ", ".join(f"{fleet.name!r} in {fleet.region!r}" for fleet in model.fleets)
        raise DataError(
            f"The dataset has catch by {name!r} in {region!r}, but the fleets are {fleets}."
        )
    return np.array(takers, dtype=float)


def record_notes(model: OperatingModel, record: Record) -> list[str]:
    """Where the real data and the model's history do not line up."""
    notes, last = [], model.first_tac_year - 1
    seen = record.observations
    sources = {"tag": seen.tags, "catch": seen.catch, "CPUE": seen.cpue, "gene-tag": seen.gene_tags}
    for name, source in (*sources.items(), ("kin", seen.half_siblings or seen.parent_offspring)):
        if source is None or not source.years:
            continue
        if source.years[-1] > last:
            notes.append(f"The real {name} data after {last} are not used.")
        if source.years[-1] < last:
            notes.append(
                f"The real {name} data end in {source.years[-1]}; later years are simulated."
            )
    if seen.recaptures and not seen.tags:
        notes.append("The real recaptures are not used, as the dataset has no releases.")
    first = model.history.first_year
    if seen.catch and seen.catch.first_year < first:
        notes.append(f"The real catch before {first} is not taken from the modelled stock.")
    if seen.tags and seen.tags.first_year < first:
        notes.append(f"Until {first}, real tags meet that year's biology, and no modelled fishing.")
    return notes
