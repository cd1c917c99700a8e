"""The numbers of a model that are left free, and the scale on which they are fitted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from tacline.core.assessment.spec import Estimated
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.uncertainty import Lognormal, Normal
from tacline.core.replicates.arrays import Bools, Floats
from tacline.core.sampling.likelihoods import Term, normal
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import Keys, covers, expanded, locate

MOST_PARAMETERS = 400
BIOMASS_KEYS = ("stock", "unfished_spawning_biomass")
# A logarithm with no bounds of its own may move this many times either way.
_REACH = 1000
_NOT_FITTED = ("changes", "uncertainty", "scenarios")


@dataclass(frozen=True)
class Parameter:
    path: str
    keys: Keys
    start: float
    lower: float
    upper: float
    positive: bool
    given: Estimated
    whole: str | None = None  # the path of its list, if all of that is estimated

    @property
    def is_deviation(self) -> bool:
        return "deviations" in self.keys[:2] or self.keys[2:4] == ("drift", "steps")

    @property
    def prior_sd(self) -> float:
        """On the fitted scale, near the prior's centre."""
        match prior := self.given.prior:
            case Lognormal():
                return prior.sigma
            case Normal():
                return prior.sd / (max(abs(prior.mean), prior.sd) if self.positive else 1)
        return np.inf

    def deviate(self, values: Floats) -> Floats:
        """From the prior's centre, in its standard deviations."""
        match prior := self.given.prior:
            case Lognormal():
                return np.log(values / prior.median) / prior.sigma
            case Normal():
                return (values - prior.mean) / prior.sd
        return 0 * values


class Parameters:
    """A point is an array [..., parameter] on the fitted scale."""

    def __init__(self, model: OperatingModel, estimate: Mapping[str, Estimated]) -> None:
        document = model.model_dump(mode="json", exclude=set(_NOT_FITTED))
        found: dict[Keys, Parameter] = {}
        # A path that names one parameter overrides a pattern that covers it.
        for pattern in sorted(estimate, key=lambda pattern: -pattern.count("*")):
            if pattern.startswith(_NOT_FITTED):
                raise DataError(f"{pattern!r} cannot be estimated. For selectivity, use `blocks`.")
            for path in expanded(document, pattern):
                own = _parameters(model, document, path, estimate[pattern])
                found |= {each.keys: _within(each, found.get(each.keys)) for each in own}
        if len(found) > MOST_PARAMETERS:
            raise DataError(f"That is {len(found)} parameters, and the most is {MOST_PARAMETERS}.")
        found = dict(sorted(found.items(), key=lambda item: _place(document, item[0])))
        self._pairs = _ordered_pairs(found, document)
        self.each = list(found.values())
        self.paths = [each.path for each in self.each]
        self.positive = np.array([each.positive for each in self.each], dtype=bool)
        self.lower, self.upper, self.start = (
            self.point(np.array([getattr(each, name) for each in self.each]))
            for name in ("lower", "upper", "start")
        )
        self.start = np.clip(self.start, self.lower, self.upper)
        self._with_prior = [at for at, each in enumerate(self.each) if each.prior_sd < np.inf]

    def __len__(self) -> int:
        return len(self.each)

    def position(self, keys: Keys) -> int | None:
        return next((at for at, each in enumerate(self.each) if covers(keys, each.keys)), None)

    def point(self, values: Floats) -> Floats:
        return np.where(self.positive, np.log(np.where(self.positive, values, 1)), values)

    def values(self, points: Floats) -> Floats:
        natural = np.where(self.positive, np.exp(np.where(self.positive, points, 0)), points)
        return np.clip(natural, *np.array([(p.lower, p.upper) for p in self.each]).reshape(-1, 2).T)

    def near(self, values: Mapping[str, float]) -> Floats:
        """The start, with those values by path where they apply."""
        given = np.array([values.get(each.path, each.start) for each in self.each])
        point = np.clip(self.point(given), self.lower, self.upper)
        return point if self.allowed(point[None])[0] else self.start

    def draws(self, points: Floats) -> dict[str, Floats]:
        """By path, as a model's draws are."""
        values, lists = self.values(points), dict[str, list[int]]()
        for at, each in enumerate(self.each):
            if each.whole:
                lists.setdefault(each.whole, []).append(at)
        lone = {each.path: values[:, at] for at, each in enumerate(self.each) if not each.whole}
        return lone | {path: values[:, places] for path, places in lists.items()}

    def allowed(self, points: Floats) -> Bools:
        inside = ((self.lower <= points) & (points <= self.upper)).all(1)
        low, high = self._pairs
        return np.asarray(inside & (points[:, low] + 1e-4 < points[:, high]).all(1))

    def priors(self, points: Floats) -> Term:
        values, deviates = self.values(points), np.zeros((len(points), len(self._with_prior)))
        for column, at in enumerate(self._with_prior):
            deviates[:, column] = self.each[at].deviate(values[:, at])
        return normal(deviates)

    def log_jacobian(self, points: Floats) -> Floats:
        """A normal or uniform prior is a density of the value, and not of its logarithm."""
        natural = [
            bool(p.given.prior) and not isinstance(p.given.prior, Lognormal) for p in self.each
        ]
        return points @ (self.positive & np.array(natural, dtype=bool))


def partner_of(keys: Keys) -> Keys | None:
    """A curve's 95% point for its 50% point, and the other way about."""
    pairs = (("at_50", "at_95"), ("maturity_50_cm", "maturity_95_cm"))
    other = {a: b for pair in pairs for a, b in (pair, pair[::-1])}.get(str(keys[-1]))
    return (*keys[:-1], other) if other else None


def _place(node: Any, keys: Keys) -> list[int]:
    """Parameters go in the model's order, whatever the request's was."""
    places = []
    for key in keys:
        places.append(key if isinstance(key, int) else [*node].index(key))
        node = node[key]
    return places


def _within(new: Parameter, old: Parameter | None) -> Parameter:
    """One item of a list that is estimated whole stays a part of it."""
    return replace(new, whole=new.whole or old.whole) if old else new


def _parameters(
    model: OperatingModel, document: Any, path: str, given: Estimated, whole: str | None = None
) -> Iterator[Parameter]:
    keys, value = locate(document, path)
    if isinstance(value, list) and value:
        for at in range(len(value)):
            yield from _parameters(model, document, f"{path}.{at}", given, path)
        return
    if not isinstance(value, float):
        what = "has no starting value" if value in (None, []) else "is not a real number"
        raise DataError(f"{path!r} cannot be estimated: it {what}.")
    if keys[1:] in (("tags", "overdispersion"), ("length_tags", "overdispersion")):
        raise DataError(
            f"{path!r} only scales a likelihood. Set it to the dispersion that a fit finds."
        )
    least, most = _field_bounds(model, keys)
    positive = least >= 0 or isinstance(given.prior, Lognormal)
    if positive and value <= 0:
        raise DataError(f"{path!r} is fitted as its logarithm, so start it above 0.")
    ends = [each for each in (given, given.prior) if each]
    lows = [
        each.lower for each in ends if each.lower is not None and (each.lower > 0 or not positive)
    ]
    highs = [each.upper for each in ends if each.upper is not None]
    if positive:
        lows, highs = (
            lows or [min([value, *highs]) / _REACH],
            highs or [max([value, *lows]) * _REACH],
        )
    lower, upper = max([least, *lows]), min([most, *highs])
    if upper <= lower:
        raise DataError(
            f"The bounds of {path!r} leave it no room. It may be {least:g} to {most:g}."
        )
    yield Parameter(path, keys, value, lower, upper, positive, given, whole)


def _field_bounds(model: OperatingModel, keys: Keys) -> tuple[float, float]:
    node: Any = model
    for key in keys:
        if isinstance(node, BaseModel):
            field, node = type(node).model_fields[str(key)], getattr(node, str(key))
        else:
            node = node[key]
    kinds = ("ge", "gt", "le", "lt")
    limits = {n: getattr(c, n) for c in _constraints(field) for n in kinds if hasattr(c, n)}
    # An open end is kept just out of reach.
    lower = limits["gt"] + 1e-6 * abs(limits["gt"]) if "gt" in limits else limits.get("ge", -1e12)
    return lower, limits["lt"] - 1e-6 if "lt" in limits else limits.get("le", 1e12)


def _constraints(node: Any) -> Iterator[Any]:
    inner = [*node.metadata, node.annotation] if isinstance(node, FieldInfo) else get_args(node)
    yield node
    for each in inner:
        yield from _constraints(each)


def _ordered_pairs(found: dict[Keys, Parameter], document: Any) -> tuple[list[int], list[int]]:
    """The 50% and 95% points that are both free. One that is fixed becomes the other's bound."""
    places, pairs = list(found), []
    for keys, each in list(found.items()):
        if (partner := partner_of(keys)) is None:
            continue
        is_low = "_50" in str(keys[-1])
        if partner in found:
            pairs += [(places.index(keys), places.index(partner))] * is_low
            continue
        fixed = locate(document, f"{each.path.rpartition('.')[0]}.{partner[-1]}")[1]
        lower = each.lower if is_low else max(each.lower, 1.001 * fixed)
        upper = min(each.upper, 0.999 * fixed) if is_low else each.upper
        if upper <= lower:
            raise DataError(f"{each.path!r} has no room, as {partner[-1]} is fixed at {fixed:g}.")
        found[keys] = replace(each, lower=lower, upper=upper)
    return [low for low, _ in pairs], [high for _, high in pairs]
