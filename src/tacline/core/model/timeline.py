"""An operating model year by year, with its parameters drawn and its changes applied.

Draws replace the model's values. The changes that hold in a year then act in the order listed,
whether or not they have years, and a scenario's are listed last.
"""

from collections.abc import Collection
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.uncertainty import Uncertainty
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import with_all_drawn
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import Keys, covers, has_paths, locate, rebuilt, with_changes
from tacline.core.stock.growth import grown
from tacline.core.stock.periods import turning_years
from tacline.core.stock.schedules import Lengths, Schedules, schedules

_DERIVED = {"changes", "uncertainty", "scenarios", "cautions", "findings"}
_FISHERY = ("stock", "fleets", "fishing")
# A search projects the same years again and again, so their schedules are kept within this size.
_CACHED_CELLS = 2_000_000
_CACHED_MODELS = 64


@dataclass(frozen=True)
class Conditions:
    model: OperatingModel  # its numbers may be Drawn
    schedules: Schedules


class Timeline:
    def __init__(self, model: OperatingModel, draws: dict[str, Floats] | None = None) -> None:
        self._model = model
        self._changed = lru_cache(_CACHED_MODELS)(self._change)
        self._phases: dict[int, tuple[tuple[int, ...], int | None]] = {}
        self._places: dict[tuple[tuple[int, ...], str], tuple[Keys, float | None]] = {}
        self._draw(draws or {})

    @property
    def drawn(self) -> bool:
        return bool(self._draws)

    def redrawn(self, draws: dict[str, Floats]) -> Self:
        """The same model with other draws. A fit asks for many, so what they share is kept."""
        other = copy(self)
        other._draw(draws)
        return other

    def _draw(self, draws: dict[str, Floats]) -> None:
        model, self._draws = self._model, draws
        replicates = max(map(len, self._draws.values()), default=1)
        rows = 4 * len(model.fleets) + len(model.stock.regions) ** 2
        cached = lru_cache(max(_CACHED_CELLS // (replicates * rows * len(model.stock.ages)), 2))
        self._conditions, self._grown = cached(self._build), cached(self._regrow)
        self._selecting = cached(self._select)
        # From the first year on; None until growth first changes.
        self._lengths: list[Lengths | None] = []
        self._dated = any(change.timed for change in model.changes)
        self._always = tuple(at for at, change in enumerate(model.changes) if not change.timed)
        self.base = self._conditions(self._always)
        if (plain := self.base.model).stock.blocks:
            stock = plain.stock.in_year(model.history.first_year - 1)
            self.base = Conditions(plain, schedules(stock, plain.fleets, plain.fishing))

    def at(self, year: int) -> Conditions:
        """With the lengths that the cohorts have reached by then."""
        if not self._dated:
            return self.settled(year)
        first = self._model.history.first_year
        while len(self._lengths) <= year - first:
            self._lengths.append(self._next_lengths(first + len(self._lengths)))
        return (
            self._grown(year)
            if year >= first and self._lengths[year - first]
            else self.settled(year)
        )

    def settled(self, year: int) -> Conditions:
        """As if that year's values had always held."""
        if year not in self._phases:
            self._phases[year] = self._phase(year)
        active, since = self._phases[year]
        return self._conditions(active) if since is None else self._selecting(active, since)

    @property
    def throughout_history(self) -> OperatingModel:
        """Under the changes that hold in all of its years, for what is worked out once for them."""
        if not (self._dated and (years := self._model.history_years)):
            return self.base.model
        to_the_end = self._active(years[-1])
        active = tuple(at for at in self._active(years[0]) if at in to_the_end)
        return self._conditions(active).model

    def regimes(self) -> list[tuple[int, ...]]:
        """For each of the model's years, the lasting changes to the fishery that are in force."""
        model = self._model
        lasting = {
            at
            for at, change in enumerate(model.changes)
            if change.lasts(model.first_tac_year)
            and any(p.startswith(_FISHERY) for p in change.paths)
        }
        return [tuple(at for at in self._active(year) if at in lasting) for year in model.years]

    def in_regime(self, regime: tuple[int, ...]) -> Conditions:
        """With no block or drift, as those pass."""
        return self._conditions(tuple(sorted({*self._always, *regime})))

    def _phase(self, year: int) -> tuple[tuple[int, ...], int | None]:
        """The changes that hold, and a year that stands for any block or drift of the past."""
        model = self._conditions(active := self._active(year)).model
        turns = [turn for fleet in model.fleets for turn in fleet.turning_years()]
        turns += turning_years(model.stock.blocks)
        if year >= max(turns, default=year):
            return active, None
        return active, max((turn for turn in turns if turn <= year), default=min(turns) - 1)

    def next_change(self, year: int, parts: Collection[str] = _FISHERY) -> int | None:
        """The first later year in which any of those parts of the model differs from `year`'s."""
        firsts = {self._active(y): y for y in range(self._model.final_year, year, -1)}
        now = self._changed(self._active(year)).model_dump(include=set(parts))
        changed = (
            y for at, y in firsts.items() if self._changed(at).model_dump(include=set(parts)) != now
        )
        return min(changed, default=None)

    def never_drawn(self) -> list[str]:
        """The drawn paths that a change with no years sets."""
        document = self._model.model_dump(mode="json", exclude=_DERIVED)
        places = _places(document, self._model.uncertainty.paths())
        return [
            p for p, keys in places.items() if self._factor(document, keys, self._always) is None
        ]

    def check(self) -> None:
        """Raise a DataError for a change or a draw that the model cannot take."""
        model, base = self._model, self._changed(self._always)
        if _frame(base) != _frame(model):
            raise DataError("A change may not alter the model's years, dataset, or regions.")
        for change in model.changes:
            span = change.span(model.first_tac_year)
            if span.stop <= model.years.start or model.years.stop <= span.start:
                raise DataError(
                    f"The change to {', '.join(change.paths)} lies outside the "
                    f"model's years, {model.years[0]} to {model.years[-1]}."
                )
        plain = self._changed(())
        document = plain.model_dump(mode="json", exclude=_DERIVED)
        places = _places(document, model.uncertainty.paths())
        for active in dict.fromkeys([self._always, *map(self._active, model.years)]):
            changed = self._changed(active)
            if _structure(changed) != _structure(base):
                raise DataError(
                    "A change that has years may not alter the history, the unfished biomass, the "
                    "ages, sexes, regions or fleets, or what is sampled from when."
                )
            self._conditions(active)
            factors = {path: self._factor(document, keys, active) for path, keys in places.items()}
            _check_draws(changed, model.uncertainty, places, factors)

    def _next_lengths(self, year: int) -> Lengths | None:
        """A year's growth, like its mortality, shows at the start of the next."""
        curve, original = self.settled(year).schedules.lengths, self.base.schedules.lengths
        if not (curve and original):
            return None
        if self._lengths and (before := self._lengths[-1]):
            return grown(before, self.settled(year - 1).schedules)
        unchanged = all((new == old).all() for new, old in zip(curve, original, strict=True))
        return None if unchanged else original

    def _regrow(self, year: int) -> Conditions:
        model, fleets = self.settled(year).model, self.settled(year).schedules.fleets
        lengths = self._lengths[year - self._model.history.first_year]
        return Conditions(model, schedules(model.stock, fleets, model.fishing, lengths))

    def _select(self, active: tuple[int, ...], year: int) -> Conditions:
        model = self._conditions(active).model
        fleets = [fleet.in_year(year) for fleet in model.fleets]
        model = model.model_copy(update={"fleets": fleets, "stock": model.stock.in_year(year)})
        return Conditions(model, schedules(model.stock, fleets, model.fishing))

    def _active(self, year: int) -> tuple[int, ...]:
        changes, start = enumerate(self._model.changes), self._model.first_tac_year
        return tuple(at for at, change in changes if change.holds_in(year, start))

    def _change(self, active: tuple[int, ...]) -> OperatingModel:
        document = self._model.model_dump(mode="json", exclude=_DERIVED)
        partial = False
        for change in (self._model.changes[at] for at in active):
            if partial and not has_paths(document, change.paths):
                # An earlier change set a whole object, and left this field to its default.
                with suppress(DataError):
                    document = rebuilt(OperatingModel, document).model_dump(
                        mode="json", exclude=_DERIVED
                    )
            change.apply(document)
            partial |= any(isinstance(value, dict | list) for value in change.set.values())
        try:
            return rebuilt(OperatingModel, document)
        except DataError as error:
            if drawn := [
                path for path in self._model.uncertainty.paths() if f"{path}:" in str(error)
            ]:
                own = f"The model's own value of {drawn[0]} is changed too, although it is drawn."
                raise DataError(f"{error}. {own} Put it among its draws.") from error
            raise

    def _build(self, active: tuple[int, ...]) -> Conditions:
        model = self._changed(active)
        if new := [path for path in self._draws if (active, path) not in self._places]:
            document = self._model.model_dump(mode="json", exclude=_DERIVED)
            for path in new:
                keys, _ = locate(document, path)
                self._places[active, path] = keys, self._factor(document, keys, active)
        places = ((*self._places[active, path], values) for path, values in self._draws.items())
        drawn = {keys: values * factor for keys, factor, values in places if factor is not None}
        model = with_all_drawn(model, drawn)
        return Conditions(model, schedules(model.stock, model.fleets, model.fishing))

    def _factor(self, document: Any, keys: Keys, active: tuple[int, ...]) -> float | None:
        """What the changes multiply a drawn parameter by, or None if one of them sets it."""

        def reaches(path: str) -> bool:
            try:
                other, _ = locate(document, path)
            except DataError:  # a path that only an earlier change created
                return False
            if other != keys and covers(keys, other):
                raise DataError(f"{path!r} is a part of a drawn parameter; change all of it.")
            return covers(other, keys)

        factor = 1.0
        for change in (self._model.changes[at] for at in active):
            if any(map(reaches, change.set)):
                return None
            for path, scale in change.scale.items():
                factor *= scale if reaches(path) else 1
        return factor


def _places(document: Any, paths: list[str]) -> dict[str, Keys]:
    found: dict[Keys, str] = {}
    for path in paths:
        keys, value = locate(document, path)
        if not _is_real(value):
            raise DataError(f"{path!r} cannot be drawn: it is not a real number.")
        if found.setdefault(keys, path) != path:
            raise DataError(f"{path!r} and {found[keys]!r} draw the same parameter.")
    for keys, path in found.items():
        for whole in (keys[:at] for at in range(len(keys)) if keys[:at] in found):
            raise DataError(f"{path!r} and {found[whole]!r} draw the same parameter.")
    return {path: keys for keys, path in found.items()}


def _check_draws(
    model: OperatingModel,
    uncertainty: Uncertainty,
    places: dict[str, Keys],
    factors: dict[str, float | None],
) -> None:
    """The draws are tried together, as one parameter may bound another."""
    acting = {path: factor for path, factor in factors.items() if factor is not None}
    for case in uncertainty.hardest_cases(acting, places):
        try:
            with_changes(model, case)
        except DataError as error:
            # Validation names the field at fault, or the object that holds those that clash.
            spot = str(error).partition(": ")[0]
            named = [p for p in case if f"{'.'.join(map(str, places[p]))}.".startswith(f"{spot}.")]
            values = " and ".join(
                f"{path!r}{f', times {acting[path]:g},' * (acting[path] != 1)} can be {case[path]}"
                for path in (named or [*case])[:3]
            )
            raise DataError(f"A draw of {values}, but {error}.") from error


def _is_real(value: Any) -> bool:
    return all(map(_is_real, value)) if isinstance(value, list) else isinstance(value, float)


def _frame(model: OperatingModel) -> object:
    """What a job's results are laid out by."""
    record = model.history.dataset, model.history.tacs_until
    return model.years, model.first_tac_year, record, model.stock.region_names


def _structure(model: OperatingModel) -> object:
    """What a simulation sets up once."""
    stock = model.stock
    return (
        _frame(model),
        model.history,
        stock.ages,
        stock.unfished_spawning_biomass,
        len(stock.biology.sexes),
        [(fleet.name, fleet.region) for fleet in model.fleets],
        model.sampling.first_years(),
    )
