"""An operating model year by year, with its changes applied and its parameters drawn."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from tacline.core.arrays import Floats
from tacline.core.drawn import with_drawn
from tacline.core.evaluation.operating_model import OperatingModel
from tacline.core.paths import Keys, locate, rebuilt, with_changes
from tacline.core.spec import DataError
from tacline.core.stock.schedules import Schedules, schedules

_DERIVED = {"changes", "uncertainty", "scenarios"}


@dataclass(frozen=True)
class Conditions:
    model: OperatingModel  # its numbers may be Drawn
    schedules: Schedules


class Timeline:
    def __init__(self, model: OperatingModel, draws: dict[str, Floats] | None = None) -> None:
        self._model, self._draws = model, draws or {}
        self._conditions = lru_cache(maxsize=2)(self._build)
        self._always = tuple(at for at, change in enumerate(model.changes) if not change.timed)
        self.base = self._conditions(self._always)

    def at(self, year: int) -> Conditions:
        return self._conditions(self._active(year))

    def check(self) -> None:
        """Raise a DataError for a change or a draw that the model cannot take."""
        model, base = self._model, self._changed(self._always)
        if _frame(base) != _frame(model):
            raise DataError("A change may not alter the model's years, dataset, or regions.")
        for at, change in enumerate(model.changes):
            if not any(at in self._active(year) for year in model.years):
                raise DataError(
                    f"The change to {', '.join(change.set | change.scale)} lies outside the "
                    f"model's years, {model.years[0]} to {model.years[-1]}."
                )
        for active in dict.fromkeys(map(self._active, model.years)):
            if _structure(self._changed(active)) != _structure(base):
                raise DataError(
                    "A change that has years may not alter the history, the unfished biomass, the "
                    "ages, sexes, regions or fleets, or what is sampled from when."
                )
            self._conditions(active)
        plain = self._changed(())
        for path, value in model.uncertainty.extremes():
            if not _is_real(locate(plain.model_dump(mode="json"), path)[1]):
                raise DataError(f"{path!r} cannot be drawn: it is not a real number.")
            try:
                with_changes(plain, {path: value})
            except DataError as error:
                raise DataError(f"A draw of {path!r} can be {value}, but {error}.") from error

    def _active(self, year: int) -> tuple[int, ...]:
        start = self._model.first_tac_year
        timed = (
            at
            for at, change in enumerate(self._model.changes)
            if change.timed and change.holds_in(year, start)
        )
        return (*self._always, *timed)

    def _changed(self, active: tuple[int, ...]) -> OperatingModel:
        document = self._model.model_dump(mode="json", exclude=_DERIVED)
        for at in active:
            self._model.changes[at].apply(document)
        return rebuilt(OperatingModel, document)

    def _build(self, active: tuple[int, ...]) -> Conditions:
        model = self._changed(active)
        document = self._model.model_dump(mode="json", exclude=_DERIVED) if self._draws else {}
        for path, values in self._draws.items():
            keys, _ = locate(document, path)
            if (factor := self._factor(document, keys, active)) is not None:
                model = with_drawn(model, keys, values * factor)
        return Conditions(model, schedules(model.stock, model.fleets, model.fishing))

    def _factor(self, document: Any, keys: Keys, active: tuple[int, ...]) -> float | None:
        """What the changes multiply a drawn parameter by, or None if one of them sets it."""

        def reaches(path: str) -> bool:
            try:
                other, _ = locate(document, path)
            except DataError:  # a path that only an earlier change created
                return False
            if len(other) > len(keys) and other[: len(keys)] == keys:
                raise DataError(f"{path!r} is a part of a drawn parameter; change all of it.")
            return keys[: len(other)] == other

        factor = 1.0
        for change in (self._model.changes[at] for at in active):
            if any(map(reaches, change.set)):
                return None
            for path, scale in change.scale.items():
                factor *= scale if reaches(path) else 1
        return factor


def _is_real(value: Any) -> bool:
    return all(map(_is_real, value)) if isinstance(value, list) else isinstance(value, float)


def _frame(model: OperatingModel) -> object:
    """What a job's results are laid out by."""
    return model.years, model.first_tac_year, model.history.dataset, model.stock.region_names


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
        [(name, spec and spec.first_year) for name, spec in model.sampling],
    )
