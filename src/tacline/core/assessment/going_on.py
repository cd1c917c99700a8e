"""A fitted model's sampling, filled in so that each real series goes on as it has been collected."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from tacline.core.data.observations import CPUE, Abundance
from tacline.core.data.samples import ALL, Fish
from tacline.core.findings import on_models
from tacline.core.findings.warned import Warned
from tacline.core.model import collected
from tacline.core.model.collected import OWN_SCHEDULE, WORDS, continued_by, dated
from tacline.core.model.record import Record
from tacline.core.replicates.arrays import Floats
from tacline.core.sampling.compositions import AGES, AGES_AT_LENGTH, LENGTHS, TABLES, FleetSampling
from tacline.core.sampling.kin import real_sizes
from tacline.core.sampling.schedule import Spacing
from tacline.core.sampling.tags import release_years
from tacline.core.stock.biology import Growing
from tacline.core.stock.spec import Stock

Document = dict[str, Any]
_RECENT_SAMPLES, _RECENT_RELEASES = 5, 3
_MOST_CLASSES = 200
_OF_A_FLEET = ("measured", "aged")
_SIZES = (*_OF_A_FLEET, "aged_share", "bin_cm", "bin_parts", "bin_offset_cm")
# The findings that each fit makes anew.
CODES = on_models.SAMPLING_TAKEN.name, on_models.NOT_SAMPLED.name
_MOST_FISH, _MOST_GENOTYPED, _MOST_PER_TONNE = 10**6, 10**5, 1000


def _forgotten(node: Any) -> Iterator[tuple[Document, str, Any]]:
    """Take out what an earlier fit took from its data, unless it has been set since."""
    if not isinstance(node, dict):
        return
    if isinstance(node.get("from_data"), dict):
        for name, value in node.pop("from_data").items():
            if name in node and node[name] == value:
                yield node, name, node.pop(name)
    for part in node.values():
        yield from _forgotten(part)


class GoingOn:
    """It adds to the model's `sampling`, and changes nothing that the user gave."""

    def __init__(self, model: Document, stock: Stock, record: Record) -> None:
        self.notes = list[Warned]()
        self._sampling, self._fleets = model["sampling"], model["fleets"]
        self._stock, self._record, first = stock, record, model["first_tac_year"]
        self._real = record.observations.up_to(first - 1)
        self._until = collected.covered_until(record, first)
        self._fish = {table: dated(record, table, first - 1) for table in TABLES}
        self._tagged = dated(record, "releases_at_length", first - 1)
        self._sampled = list[tuple[Document, str | None]]()
        earlier = [*_forgotten(self._sampling)]
        for source, spacing in collected.spacings(record, first).items():
            self._series(source, spacing)
        if isinstance(self._sampling.setdefault("by_fleet", {}), dict):
            self._samples()
        for spec, name, value in earlier:  # where these data have nothing to say
            self._take(spec, {name: value})
        for spec, fleet in self._sampled:  # so that a refit does not take these for the user's
            fields = FleetSampling.model_fields
            self._take(
                spec, {n: fields[n].default for n in _SIZES if fleet or n not in _OF_A_FLEET}
            )

    def _take(self, spec: Document, values: Mapping[str, Any]) -> Document:
        taken = {name: value for name, value in values.items() if name not in spec}
        if taken and isinstance(spec.setdefault("from_data", {}), dict):
            spec["from_data"] |= taken
        spec |= taken
        return taken

    def _say(self, words: str, path: str, spacing: Spacing, taken: Mapping[str, Any]) -> None:
        if taken == {"every": 1, "last_year": None} and {*spacing.gaps} == {1}:
            return  # as any model has it
        if taken.get("last_year"):
            said = f"The fit left it ended. To resume it, set {path}.last_year to null."
        elif shown := {n: v for n, v in taken.items() if v and (n, v) != ("bin_parts", 1)}:
            values = ", ".join(f"{name} = {value}" for name, value in shown.items())
            said = (
                f"The fit set it to go on with {values}. Set other values in {path} to change that."
            )
        else:
            return
        self.notes.append(on_models.SAMPLING_TAKEN(f"The real {words}: {spacing}. {said}"))

    def _series(self, source: str, spacing: Spacing) -> None:
        kind, _, name = source.partition(".")
        if name == CPUE and self._sampling.get(CPUE):
            kind, name = CPUE, ""
        spec = self._sampling.get(kind)
        spec = spec.get(name) if name and isinstance(spec, dict) else spec
        if isinstance(spec, dict):
            taken = self._take(spec, spacing.settings | dict(self._sizes(source)))
            path = f"sampling.{kind}{f'.{name}' * bool(name)}"
            self._say(collected.in_words(source), path, spacing, taken)

    def _sizes(self, source: str) -> Iterator[tuple[str, Any]]:
        real, (kind, _, name) = self._real, source.partition(".")
        if isinstance(index := real.series.get(name), Abundance):
            if len(stated := index.cv.values[index.cv.values > 0]):
                yield "stated_cv", max(round(_usual(stated), 4), 1e-4)
        elif kind == "tags" and real.tags:
            years = release_years(real.tags)[-_RECENT_RELEASES:]
            tags = real.tags.released[0, np.array(years) - real.tags.first_year].sum(0)
            regions = self._stock.region_names
            if regions[1:] and {*real.tags.regions} <= {*regions} <= {
                k[1] for k in self._record.catch
            }:
                own = dict(zip(real.tags.regions, tags, strict=True))
                yield "tags_per_tonne", [self._per_tonne(own.get(n, 0), years, n) for n in regions]
            else:
                yield "tags_per_tonne", self._per_tonne(tags.sum(), years)
        elif kind == "length_tags":
            years = np.unique(self._tagged.year)[-_RECENT_RELEASES:].tolist()
            recent = self._tagged.where(self._tagged.year >= years[0])
            yield "tags_per_tonne", self._per_tonne(recent.count.sum(), years)
            yield from length_classes(recent).items()
        elif kind == "gene_tags" and real.gene_tags:
            rows = real.gene_tags.values[0][~np.isnan(real.gene_tags.values[0, :, 0])]
            for at, size in enumerate(("released", "scanned")):
                yield size, min(round(_usual(rows[:, at])), _MOST_GENOTYPED)
        elif kind == "kin":
            for size, by_year in real_sizes(real.parent_offspring, real.half_siblings).items():
                yield size, min(round(_usual(np.array([*by_year.values()]))), _MOST_GENOTYPED)

    def _per_tonne(self, tags: float, years: list[int], region: str | None = None) -> float:
        rows = self._record.catch.items()
        tonnes = sum(t for (year, at, _), t in rows if year in years and region in (None, at))
        return float(f"{min(tags / (tonnes or np.inf), _MOST_PER_TONNE):.3g}")

    def _samples(self) -> None:
        sampling, names = self._sampling, [fleet["name"] for fleet in self._fleets]
        growing = isinstance(self._stock.biology, Growing)
        whole, going = sampling.get("compositions"), dict[str | None, dict[str, Fish]]()
        for table, fish in self._fish.items():
            by_length = table != AGES
            # A sample of the whole catch that the user gave stands for the fleets that have no size.
            if by_length and whole and (_has(whole, "measured") or ALL not in fish.fleet.tolist()):
                own = [n for n, s in sampling["by_fleet"].items() if _has(s, "measured")]
                if rest := fish.where(~np.isin(fish.fleet, own)):
                    going.setdefault(None, {})[table] = continued_by(rest, None)
                fish = fish.where(np.isin(fish.fleet, own))
            for label, rows in fish.by("fleet").items():
                fleet = label if label in names else names[0] if len(names) == 1 else None
                if (growing or not by_length) and (
                    label in names or (label == ALL and (fleet or by_length))
                ):
                    going.setdefault(None if by_length and label not in names else fleet, {})[
                        table
                    ] = rows
                else:
                    why = (
                        "the model has no such fleet"
                        if growing or not by_length
                        else "the model has no growth"
                    )
                    self.notes.append(
                        on_models.NOT_SAMPLED(
                            f"The {WORDS[table]} of {label!r} do not go on in a projection, as {why}."
                        )
                    )
        for fleet, tables in going.items():
            if fleet is None:
                spec = sampling["compositions"] = whole or {}
            else:
                # A fit takes the whole catch's overdispersion for a fleet that has no entry.
                shared = (
                    {"overdispersion": whole["overdispersion"]}
                    if _has(whole, "overdispersion")
                    else {}
                )
                spec = sampling["by_fleet"].setdefault(fleet, shared)
            if isinstance(spec, dict):
                self._sample(spec, fleet, tables)
                self._sampled.append((spec, fleet))

    def _sample(self, spec: Document, fleet: str | None, tables: Mapping[str, Fish]) -> None:
        path = f"sampling.by_fleet.{fleet}" if fleet else "sampling.compositions"
        found = {
            t: collected.spacing(fish.year.tolist(), self._until) for t, fish in tables.items()
        }
        sizes: dict[str, Document] = {table: {} for table in tables}
        if first := next((t for t in (LENGTHS, AGES_AT_LENGTH) if t in tables), None):
            # The whole catch is sampled in each region.
            regions = (
                1
                if fleet
                else len({str(f.get("region")) for f in self._fleets if f.get("share", 1)})
            )
            measured = _size(tables[first], max(regions, 1))
            sizes[first] = {"measured": measured, **length_classes(tables[first])}
            if AGES_AT_LENGTH in tables:
                given = spec.get("measured")
                measured = given if isinstance(given, int) and given else measured
                share = _size(tables[AGES_AT_LENGTH], max(regions, 1)) / measured
                sizes[AGES_AT_LENGTH]["aged_share"] = min(float(f"{share:.3g}"), 1.0)
        if AGES in tables:
            sizes[AGES] = {"aged": _size(tables[AGES])}
        if fleet is None:
            spec.setdefault("first_year", min(int(fish.year.min()) for fish in tables.values()))
        elif not any(
            f.get("share", 1) or f.get("fixed_catch_t") for f in self._fleets if f["name"] == fleet
        ):
            spec.setdefault("survey", True)
        # A schedule that the user gave is for all of the fleet's tables.
        stated = {name: spec[name] for name in ("every", "next_year", "last_year") if name in spec}
        shared: Document = {"every": 1, "last_year": None}
        if lengths := found.get(LENGTHS):
            shared = lengths.settings
        elif first and not spec.get("measured"):  # those fish are measured only to be aged
            shared = self._take(spec, {"last_year": int(tables[first].year.min())})
        for table, spacing in found.items():
            assert spacing
            words, name = WORDS[table] + f" of {fleet!r}" * bool(fleet), OWN_SCHEDULE.get(table, "")
            alone = not (first or spec.get("measured"))
            differs = not alone and spacing.settings | stated != shared | stated
            if name and (spec.get(name) or differs):
                when = spec[name] = spec.get(name) or dict(stated)
                if isinstance(when, dict):
                    self._say(words, f"{path}.{name}", spacing, self._take(when, spacing.settings))
                size = self._take(spec, sizes[table])
                self._say(words, path, spacing, {} if spacing.ended else size)
            else:
                timing = spacing.settings if alone or table == LENGTHS else {}
                self._say(words, path, spacing, self._take(spec, timing | sizes[table]))


def length_classes(fish: Fish) -> Document:
    """The settings for the classes of the latest samples. Uneven ones take their usual width."""
    since = np.unique(fish.year)[-_RECENT_SAMPLES:][0]
    by_year = [
        np.unique(each.length_cm.round(6))
        for each in fish.where(fish.year >= since).by("year").values()
    ]
    if not (gaps := [np.median(np.diff(each)) for each in by_year if len(each) > 1]):
        return {}
    middles = by_year[-1]
    width = float(np.quantile(gaps, 0.5, method="lower"))
    width *= max(np.ceil(middles[-1] / width / _MOST_CLASSES), 1)
    exact = Fraction(min(max(width, 0.1), 100)).limit_denominator(10 if width <= 10 else 1)
    offset = (middles[len(middles) // 2] - float(exact) / 2 + 1e-7) % float(exact)
    return {
        "bin_cm": exact.numerator,
        "bin_parts": exact.denominator,
        "bin_offset_cm": round(float(offset), 6),
    }


def _size(fish: Fish, parts: int = 1) -> int:
    """A usual year's: its effective size where that is given, and else its fish."""
    years = np.unique(fish.year)
    yearly = np.zeros(len(years))
    for own in fish.by("fleet", "region").values():
        at = np.searchsorted(years, own.year)
        stated, counted = np.zeros_like(yearly), np.zeros_like(yearly)
        np.fmax.at(stated, at, own.sample_size)
        np.add.at(counted, at, own.count)
        yearly += np.where(stated > 0, stated, counted)
    return int(np.clip(round(_usual(yearly) / parts), 1, _MOST_FISH))


def _usual(by_year: Floats) -> float:
    return float(np.median(by_year[-_RECENT_SAMPLES:]))


def _has(spec: Any, name: str) -> bool:
    return isinstance(spec, dict) and bool(spec.get(name))
