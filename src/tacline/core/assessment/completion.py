"""What a model leaves out, filled in from its data. Each assumption becomes one of its cautions."""

from collections.abc import Mapping
from copy import deepcopy
from itertools import permutations
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from tacline.core.assessment.going_on import CODES, GoingOn
from tacline.core.data.observations import Abundance, Catch, Series
from tacline.core.data.samples import ALL, Fish
from tacline.core.findings import on_models
from tacline.core.findings.output import Finding
from tacline.core.findings.warned import Warned, weighed
from tacline.core.model.operating_model import Caution, cautioned
from tacline.core.model.record import Record
from tacline.core.replicates.arrays import Floats
from tacline.core.stock.biology import AgeBased, Growing, LengthBased
from tacline.core.stock.spec import Stock

Document = dict[str, Any]
BIOMASS = "stock.unfished_spawning_biomass"
_MOST_REGIONS = 4
_RECENT_YEARS = 3
_ASSUMED_SIGMA, _FEWEST_FOR_SIGMA = 0.2, 5
_CAUTIONS = TypeAdapter(tuple[list[Caution], list[Finding]])


def cautions_of(model: Document) -> list[Warned] | None:
    """None if they are ill formed, which the request's own validation will say."""
    try:
        messages, findings = _CAUTIONS.validate_python(
            (model.get("cautions", []), model.get("findings", []))
        )
    except ValidationError:
        return None
    return weighed(messages, map(vars, findings))


class Completion:
    """`guessed` lists the paths whose values are only starting points."""

    def __init__(self, given: Document, record: Record, weights: Mapping[str, float]) -> None:
        self.model, self.guessed = deepcopy(given), list[str]()
        self._record, self._weights, self._notes = record, weights, list[Warned]()
        self._catch = {key: tonnes for key, tonnes in record.catch.items() if tonnes}
        model, years = self.model, [year for year, _, _ in record.catch]
        if years:
            self._start(model["history"], min(years))
            model.setdefault("first_tac_year", max(years) + 1)
        model.setdefault("projection_years", 20)
        if isinstance(stock := model.get("stock"), dict):
            self._size_and_regions(stock)
            self._movement(stock)
        try:
            self._stock = Stock.model_validate(stock)
        except ValidationError:  # the request's own validation names the fault
            model.setdefault(
                "fleets", [{"name": ALL, "selectivity": {"type": "at_age", "values": []}}]
            )
            return
        if "fleets" not in model:
            model["fleets"] = self._fleets()
        sampling = model.setdefault("sampling", {})
        if isinstance(sampling, dict) and _are_named(model["fleets"]):
            self._shares(model["fleets"])
            self._indices(sampling)
            self._tags(sampling)
            if type(model.get("first_tac_year")) is int:
                self._notes += GoingOn(model, self._stock, record).notes
            if isinstance(tags := sampling.get("tags"), dict) and record.observations.tags:
                tags.setdefault("tags_per_tonne", 0.0)  # if all of them follow the history
        self.caution(*self._notes)

    def caution(self, *warnings: Warned) -> None:
        if (known := cautions_of(self.model)) is not None:
            # Those that are made anew go last, so that a stored request repeats in the same order.
            self.model |= cautioned(sorted([*known, *warnings], key=lambda w: w.code in CODES))

    def _start(self, history: Document, first: int) -> None:
        if not history.keys() & {"first_year", "start_rate", "numbers_at_age"}:
            catch = Catch.summed(self._record.catch)
            yearly = np.nan_to_num(catch.total(catch.years)[0])
            developed = yearly[0] > yearly.max() / 2
            self._notes.append(
                on_models.ASSUMED_UNFISHED(
                    f"The stock is assumed to be unfished in {first}, when the catch begins. If it was, give "
                    "history.first_year; if not, history.start_rate."
                ).serious_if(developed)
            )
        history.setdefault("first_year", first)

    def _shares(self, fleets: list[Document]) -> None:
        """Where they are left out, a projection should fish as the last years did."""
        last = max((year for year, _, _ in self._catch), default=0)
        before = last - _RECENT_YEARS
        recent = [(region, name, t) for (y, region, name), t in self._catch.items() if y > before]
        named = [name for _, name, _ in recent if name != ALL]
        all_open = not any(fleet.keys() & {"share", "fixed_catch_t"} for fleet in fleets)
        for fleet in (each for each in fleets if "share" not in each):
            own = (
                t
                for region, name, t in recent
                if name == fleet["name"] or (name == ALL != region == fleet.get("region"))
            )
            tonnes = sum(own)
            if fleets[1:] and named and (all_open or not tonnes):
                fleet["share"] = round(tonnes / sum(t for *_, t in recent), 4)
                self._note_shares()
            elif fleets[1:]:
                self._notes.append(
                    on_models.ASSUMED_SHARE(
                        f"The fleet {fleet['name']!r} has no `share`, so a projection gives it 1."
                    ).but(level="serious")
                )

    def _note_shares(self) -> None:
        self._notes.append(
            on_models.ASSUMED_SHARE(
                f"A projection splits the TAC among the fleets as the last {_RECENT_YEARS} years' catch was. "
                "To change that, give each fleet its `share`."
            )
        )

    def _size_and_regions(self, stock: Document) -> None:
        if "unfished_spawning_biomass" not in stock:
            stock["unfished_spawning_biomass"] = 20 * max(self._catch.values(), default=50.0)
            self.guessed.append(BIOMASS)
        regions = sorted({region for _, region, _ in self._catch})
        tags = self._record.observations.tags
        if "regions" in stock or "fleets" in self.model or len(regions) < 2:
            return
        homes = {(fleet, region) for _, region, fleet in self._catch if fleet != ALL}
        if not (tags and set(tags.regions) == set(regions) and len(regions) <= _MOST_REGIONS) or (
            len(homes) > len(dict(homes))
        ):
            self._notes.append(
                on_models.ASSUMED_REGIONS(
                    "The regions are pooled. To keep them, give stock.regions and fleets."
                )
            )
            return
        stock["regions"] = [{"name": name} for name in regions]
        self.guessed.append("stock.regions")

    def _movement(self, stock: Document) -> None:
        regions = stock.get("regions")
        if "movement" in stock or not (_are_named(regions) and regions and regions[1:]):
            return
        if len(regions) > _MOST_REGIONS or not (
            self._record.observations.tags or self._record.recaptures_at_length
        ):
            self._notes.append(
                on_models.ASSUMED_REGIONS(
                    "No fish moves between the regions. To change that, give stock.movement."
                )
            )
            return
        pairs = permutations((each["name"] for each in regions), 2)
        stock["movement"] = [{"origin": a, "destination": b, "rate": 0.05} for a, b in pairs]
        self.guessed.append("stock.movement")

    def _fleets(self) -> list[Document]:
        regions, last = self._stock.region_names, max((key[0] for key in self._catch), default=0)
        recent: dict[tuple[str, str], float] = {}
        for (year, region, fleet), tonnes in self._catch.items():
            key = fleet, region if regions[1:] else regions[0]
            recent[key] = recent.get(key, 0) + tonnes * (year > last - _RECENT_YEARS)
        named = {region for fleet, region in recent if fleet != ALL}
        recent = {key: t for key, t in recent.items() if key[0] != ALL or key[1] not in named}
        for fish in (
            self._record.age_frequency,
            self._record.length_frequency,
            self._record.age_length,
        ):
            for fleet, region in fish.by("fleet", "region"):
                if fleet not in (ALL, *dict(recent.keys())):  # a survey
                    recent[fleet, region if region in regions else regions[0]] = 0
        total, fleets = sum(recent.values()), []
        if sum(tonnes > 0 for tonnes in recent.values()) > 1:
            self._note_shares()
        tagged = self._record.observations.tags or self._record.recaptures_at_length
        for at, ((fleet, region), tonnes) in enumerate(recent.items()):
            name = region if fleet == ALL and regions[1:] else fleet
            share, curve = round(tonnes / total, 4) if total else 1.0, self._observed(fleet, region)
            if curve:
                self.guessed.append(f"fleets.{at}")
            else:
                self._notes.append(
                    on_models.ASSUMED_SELECTIVITY(
                        f"The fleet {name!r} has no ages or lengths, so it is assumed to select the mature "
                        "fish. The size of the stock can depend much on that: give the model its fleets."
                    ).serious_if(tagged)
                )
            selectivity = curve or self._maturity()
            fleets.append(
                {"name": name, "region": region, "share": share, "selectivity": selectivity}
            )
        return fleets

    def _observed(self, fleet: str, region: str) -> Document | None:
        """A logistic curve that rises where the fleet's samples do."""
        record, one_region = self._record, len(self._stock.regions) == 1
        samples = [("age", record.age_frequency, record.age_frequency.age)]
        if isinstance(self._stock.biology, Growing):
            samples.insert(
                0, ("length", record.length_frequency, record.length_frequency.length_cm)
            )
        for by, fish, sizes in samples:
            own = np.isin(fish.fleet, [fleet, ALL]) & (
                one_region | np.isin(fish.region, [region, ALL])
            )
            if (own := own & (fish.count > 0) & (fish.year > 0)).any():
                low, high = _quantiles(sizes[own], fish.where(own))
                low = max(low, 0.5)
                return {
                    "type": "logistic",
                    "by": by,
                    "at_50": low,
                    "at_95": max(high, 1.2 * low + 1),
                }
        return None

    def _maturity(self) -> Document:
        biology = self._stock.biology
        if isinstance(biology, LengthBased):
            return {
                "type": "logistic",
                "at_50": biology.maturity_50_cm,
                "at_95": biology.maturity_95_cm,
            }
        if isinstance(biology, AgeBased):
            mature = np.divide(biology.spawning_output, np.add(biology.sexes[0].weight_kg, 1e-12))
            return {"type": "at_age", "values": (mature / (mature.max() or 1)).round(6).tolist()}
        return biology.sexes[0].maturity.model_dump(mode="json")

    def _indices(self, sampling: Document) -> None:
        indices = sampling.setdefault("indices", {})
        fleets = [f["name"] for f in self.model["fleets"]]
        if not isinstance(indices, dict):
            return
        caught = {fleet for _, _, fleet in self._catch}
        fishing = [
            f["name"] for f in self.model["fleets"] if f["name"] in caught or f.get("share", 1)
        ]
        for name, series in self._record.series.items():
            given = name in indices or (name == "cpue" and sampling.get("cpue"))
            if given or not self._weights.get(f"indices.{name}", self._weights.get("indices", 1)):
                continue
            followed, sigma = [name] if name in fleets else fishing, _sigma(series)
            indices[name] = {
                "first_year": series.first_year,
                "fleets": followed,
                "sigma": sigma or _ASSUMED_SIGMA,
            }
            self.guessed += [f"sampling.indices.{name}"]
            guessed = not sigma and (series.values > 0).sum() < _FEWEST_FOR_SIGMA
            self._notes.append(
                on_models.ASSUMED_INDEX(
                    f"The index {name!r} is assumed to follow the biomass that is selected by "
                    f"{', '.join(followed)}{f', with a sigma of {_ASSUMED_SIGMA}' * bool(guessed)}. "
                    "To change that, give sampling.indices."
                )
            )
        # A survey's ages and lengths are taken with its index.
        own = sampling.setdefault("by_fleet", {})
        for index in (
            each for each in (sampling.get("cpue"), *indices.values()) if isinstance(each, dict)
        ):
            surveys = [
                name for name in fleets if name not in fishing and index.get("fleets") == [name]
            ]
            if surveys and index.get("timing") is not None and isinstance(own, dict):
                own.setdefault(surveys[0], {"timing": index["timing"]})

    def _tags(self, sampling: Document) -> None:
        record, added = self._record, []
        if (tags := record.observations.tags) and not sampling.get("tags"):
            added.append(("tags", "recaptures", {"first_year": tags.first_year}))
        growing = isinstance(self._stock.biology, Growing)
        if record.recaptures_at_length and growing and not sampling.get("length_tags"):
            added.append(("length_tags", "recaptures_at_length", {}))
        for field, table, spec in added:
            if self._weights.get(table, 1):
                sampling[field] = spec
                self._notes.append(
                    on_models.ASSUMED_TAGS(
                        "Every tagged fish is assumed to survive tagging, keep its tags and be reported "
                        f"when caught. Any loss makes the stock seem too large: give sampling.{field}."
                    )
                )


def _are_named(fleets: Any) -> bool:
    return isinstance(fleets, list) and all(
        isinstance(each, dict) and isinstance(each.get("name"), str) for each in fleets
    )


def _quantiles(sizes: Floats, fish: Fish) -> list[float]:
    return np.quantile(sizes, [0.15, 0.5], weights=fish.count, method="inverted_cdf").tolist()


def _sigma(series: Series) -> float | None:
    cv = series.cv.values[series.cv.values > 0] if isinstance(series, Abundance) else np.zeros(0)
    return min(round(float(np.sqrt(np.log1p(cv**2).mean())), 4), 3) if cv.size else None
