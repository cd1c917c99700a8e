"""A real fishery's data, as an operating model's history takes them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tacline.core.data.observations import ALL_REGIONS, Observations, Series, Tags
from tacline.core.data.samples import Columns, Fish, Scans
from tacline.core.estimators.cpue.fit import standardise
from tacline.core.estimators.cpue.sets import Sets
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.findings import on_models
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.specs.base import DataError

_TENTH = 0.1


@dataclass(frozen=True)
class Record:
    """All of a dataset. A procedure sees only `observations`, and what it makes of `sets`."""

    observations: Observations = field(default_factory=Observations)
    catch: dict[tuple[int, str, str], float] = field(default_factory=dict)  # by year, region, fleet
    tac: dict[int, float] = field(default_factory=dict)
    # By last data year: CPUE from the sets up to then, as later sets move a standardised index.
    earlier_cpue: dict[int, Series] = field(default_factory=dict)
    catch_numbers: dict[tuple[int, str, str], float] = field(default_factory=dict)
    sets: Sets | None = None
    age_frequency: Fish = field(default_factory=Fish.none)
    releases_at_length: Fish = field(default_factory=Fish.none)
    recaptures_at_length: Scans = field(default_factory=Scans.none)
    length_frequency: Fish = field(default_factory=Fish.none)
    age_length: Fish = field(default_factory=Fish.none)
    # By table, the years in which its rows could first be known; 0 for a row with no year.
    known: dict[str, set[int]] = field(default_factory=dict)

    @property
    def series(self) -> dict[str, Series]:
        """Every index."""
        return self.observations.series

    @property
    def indices(self) -> Mapping[str, Series]:
        """But for the series `cpue`."""
        return self.observations.indices

    def up_to(self, year: int) -> Self:
        """Without the later samples. The catch and the sets stay whole."""
        samples: dict[str, Any] = {
            n: v.up_to(year) for n, v in vars(self).items() if isinstance(v, Columns)
        }
        return replace(self, observations=self.observations.up_to(year), **samples)

    def with_cpue(self, cpue: Series) -> Self:
        return replace(self, observations=replace(self.observations, cpue=cpue))

    def as_known_in(self, year: int, observations: Observations) -> Observations:
        return replace(observations, cpue=self.earlier_cpue.get(year, observations.cpue))


def with_standardised_sets(record: Record, last_year: int | None) -> tuple[Record, list[Warned]]:
    """With a CPUE by the default settings, where there are sets and no index of that name."""
    if record.observations.cpue or not record.sets:
        return record, []
    for spec in (Standardisation(random=[]), Standardisation(fixed=["year"], random=[])):
        try:
            return record.with_cpue(standardise(spec, record.sets, last_year).series()), []
        except DataError as error:
            notes = [
                on_models.UNCHECKED(f"The model cannot be held against the real sets. {error}")
            ]
    return record, notes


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
    rows: dict[tuple[str, str], Floats] = {}
    for (year, region, name), tonnes in record.catch.items():
        if year in years and tonnes:
            rows.setdefault((region, name), np.zeros(len(years)))[year - years.start] = tonnes
    for (region, name), by_year in rows.items():
        weight = _takers(model, region, name) * (shares + 1e-300)
        catch += by_year * (weight / weight.sum(1, keepdims=True))[..., None]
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


def tacs_already_set(model: OperatingModel, record: Record) -> dict[int, float]:
    """The TACs on record for the projection's first years. A gap keeps the TAC before it.

    A record that covers the whole projection is being replayed, and none of its TACs is used.
    """
    first, until = model.first_tac_year, model.history.tacs_until
    last = max((year for year in record.tac if year <= (until or year)), default=first - 1)
    if last >= model.final_year - 1:
        return {}
    found, tac = {}, record.tac.get(first - 1)
    for year in range(first, last + 1):
        if (tac := record.tac.get(year, tac)) is None:
            raise DataError(
                f"The dataset has a TAC for {last} but none for {year}. Add it, or set "
                f"history.tacs_until to {first - 1}."
            )
        found[year] = tac
    return found


def record_notes(model: OperatingModel, record: Record) -> list[Warned]:
    """Where the real data and the model do not line up."""
    return [*_span_notes(model, record), *_catch_notes(model, record), *_tac_notes(model, record)]


def _span_notes(model: OperatingModel, record: Record) -> Iterator[Warned]:
    seen, sampling, last = record.observations, model.sampling, model.first_tac_year - 1
    kin = [
        table.years[-1]
        for table in (seen.parent_offspring, seen.half_siblings)
        if table and table.years
    ]
    sources = {
        "tag": (_last_year(seen.tags or seen.recaptures), sampling.tags),
        "catch": (_last_year(seen.catch), True),
        "CPUE": (_last_year(seen.cpue), sampling.of("cpue")),
        # Gene tags go by their year of release, and are known a year later.
        "gene-tag": (seen.gene_tags and seen.gene_tags.years.stop, sampling.gene_tags),
        "kin": (max(kin, default=None), sampling.kin),
    }
    for name, (end, sampled) in sources.items():
        if end and not sampled:
            yield on_models.NOT_SAMPLED(
                f"The model samples no {name} data, so it is not held against the real ones."
            )
        elif end and end > last:
            yield on_models.DATA_SPAN(f"The real {name} data after {last} are not used.")
        elif end and end < last and name in ("tag", "catch"):  # these tables can have no gap
            yield on_models.STANDS_IN(
                f"The real {name} data end in {end}; later years are simulated."
            )
        elif end and end < last:
            yield on_models.DATA_SPAN(
                f"The real {name} data end in {end}, and the rest of the history stays without them."
            )
    if seen.recaptures and not seen.tags and sampling.tags:
        yield on_models.STANDS_IN(
            "The dataset has no releases, so the model's own tags give the later recaptures."
        )
    if seen.tags and seen.tags.first_year < (first := model.history.first_year):
        yield on_models.DATA_SPAN(
            f"Until {first}, real tags meet that year's biology, and no modelled fishing."
        )


def _catch_notes(model: OperatingModel, record: Record) -> Iterator[Warned]:
    first = model.history.first_year
    early = sum(tonnes for (year, _, _), tonnes in record.catch.items() if year < first)
    if early and model.history.numbers_at_age is None:
        fished = model.history.start_rate
        found = on_models.OTHER_CATCH(
            f"The real catch before {first}, {early:,.0f} t, is not taken from the modelled stock, "
            f"which starts {'fished' if fished else 'unfished'} in {first}."
        )
        yield (
            found.but(level="note")
            if fished or early < _TENTH * sum(record.catch.values())
            else found
        )


def _tac_notes(model: OperatingModel, record: Record) -> Iterator[Warned]:
    first, history = model.first_tac_year, model.history
    used = tacs_already_set(model, record)
    if gaps := [str(year) for year in used if year not in record.tac]:
        yield on_models.STARTING_TAC(
            f"The dataset has no TAC for {', '.join(gaps)}, so the one before it is kept."
        )
    if not used and any(first <= year <= (history.tacs_until or year) for year in record.tac):
        yield on_models.STARTING_TAC(
            f"The real TACs from {first} are not used, as they would leave nothing to decide. To "
            "use some, set history.tacs_until."
        )
    given, real = history.current_tac, record.tac.get(first - 1)
    past = [year for year in record.tac if year < first]
    if not used and past and given is None and real is None:
        caught = sum(tonnes for (year, _, _), tonnes in record.catch.items() if year == first - 1)
        far = abs(caught - record.tac[max(past)]) > _TENTH * record.tac[max(past)]
        yield on_models.STARTING_TAC(
            f"The dataset's TACs end in {max(past)}, so the first decision starts from the catch of "
            f"{first - 1}. To start from a TAC, set history.current_tac."
        ).serious_if(far)
    if not used and given and real is not None and given != real:
        yield on_models.STARTING_TAC(
            f"The first decision starts from history.current_tac, {given:g} t, and not from the "
            f"dataset's {real:g} t for {first - 1}."
        )


def _last_year(source: Series | Tags | None) -> int | None:
    return source.years[-1] if source and source.years else None
