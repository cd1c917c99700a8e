"""Where the tags of each cohort are expected to be, and their chances of being reported."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.estimators.brownie.spec import retention
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch
from tacline.core.sampling.sampler import FishedYear, TagLoss
from tacline.core.sampling.tagged import SetAside, Stepped, laid_out
from tacline.core.specs.base import Proportion
from tacline.core.stock.dynamics import rate_at_age

_YEARS_STEPPED = 7  # before their cohorts are set aside


class CohortTagLoss(TagLoss):
    single_tagged_share: Proportion = 0.0
    """The share of the fish released that have one tag; the rest have `tags_per_fish`. A real
    `single_tagged` count overrides it. Unit: share."""
    early_catchability: Annotated[
        list[Annotated[float, Field(ge=0, le=100)]], Field(max_length=10)
    ] = []
    """Incomplete mixing: factors on the fishing that tagged fish meet in their region of release,
    in the first year after that of release, the second, and so on. Unit: none."""


@dataclass
class _Release:
    """One year's cohorts."""

    tags: Stepped
    catchability: Floats  # [replicate, year]: for this year and the rest of their mixing

    def meets(self, usual: Floats, state: FishedYear, name: str) -> Floats:
        """One of the year's rates. Until they mix, it differs in the region of release."""
        if not self.catchability.size:
            return usual
        own = getattr(state.fished_harder(self.catchability[:, 0]), name)
        at_home = np.eye(len(usual), dtype=bool)[:, :, None, None, None]
        return np.where(at_home, laid_out(own, usual.dtype), usual)


class TagFates:
    """A cohort is a year's releases in one region. Each year, ask for `chances` and then `release`."""

    def __init__(self, precision: type[np.floating] = np.float64) -> None:
        self._precision = precision
        self._older, self._newer = list[SetAside](), list[_Release]()
        self._shed: Floats = np.zeros((1, 0))  # [replicate, release year]: the rates so far, summed
        self._tags_per_fish: list[int] = []
        self._single: dict[int, Floats] = {}  # by release year, if any: shares [replicate, region]

    def chances(self, spec: CohortTagLoss, state: FishedYear, max_liberty: int | None) -> Floats:
        """[replicate, cohort, region]: that a released tag is reported this year."""
        count, regions = state.numbers.shape[:2]
        if not self._tags_per_fish:
            return np.zeros((count, 0, regions))
        self._shed = self._shed + batch(spec.shedding_rate, 1)
        rate = laid_out(state.returned_rate, self._precision)
        caught = [older.caught(rate) for older in self._older]
        caught += [new.tags.caught(new.meets(rate, state, "returned_rate")) for new in self._newer]
        kept = retention(self._shed, 1.0, np.array(self._tags_per_fish))
        kept = np.broadcast_to(kept, (count, kept.shape[1])) if self._single else kept
        kept = kept.repeat(regions, 1)
        for year, share in self._single.items():
            own = kept[:, year * regions : (year + 1) * regions]
            own += share * (retention(self._shed[:, [year]], 1.0, 1) - own)
        kept[:, : -(max_liberty or len(self._tags_per_fish)) * regions] = 0
        reported = kept.T[:, None] * batch(spec.reporting_rate, 1).T
        return (np.concatenate(caught) * reported).transpose(2, 0, 1)

    def release(
        self,
        spec: CohortTagLoss,
        state: FishedYear,
        *,
        fished: bool = True,
        single: Floats | None = None,
    ) -> None:
        """This year's cohorts join after its fishing, and all go on to the next year.

        `single` [replicate, region] is the share of them with one tag, where that is on record.
        """
        schedules, precision = state.schedules, self._precision
        surviving = laid_out(state.surviving if fished else schedules.survival[:, None], precision)
        movement = laid_out(schedules.movement_by_sex, precision)
        for older in self._older:
            older.advance(surviving, movement)
        for new in self._newer:
            spared = new.meets(surviving, state, "surviving") if fished else surviving
            new.tags.advance(spared, movement)
            new.catchability = new.catchability[:, 1:]
        self._newer.append(_released(spec, state, movement))
        oldest = self._newer[:_YEARS_STEPPED]
        if len(oldest) == _YEARS_STEPPED and not any(new.catchability.size for new in oldest):
            self._older.append(SetAside([new.tags for new in oldest]))
            del self._newer[:_YEARS_STEPPED]
        if (single := batch(spec.single_tagged_share, 1) if single is None else single).any():
            self._single[len(self._tags_per_fish)] = single
        self._shed = np.concatenate([self._shed, np.zeros((len(self._shed), 1))], axis=1)
        self._tags_per_fish.append(spec.tags_per_fish)


def _released(spec: CohortTagLoss, state: FishedYear, movement: Floats) -> _Release:
    """This year's cohorts, at the start of the next."""
    schedules, (mix, total) = state.schedules, _release_mix(state)
    mix = laid_out(
        mix * divide(batch(spec.tag_survival, 1), total)[..., None, None], movement.dtype
    )
    mix *= laid_out(schedules.survival / schedules.before_fishing, movement.dtype)
    tags = Stepped(np.multiply(mix[:, None], movement, order="C"))
    tags.grow_older()
    return _Release(tags, batch(spec.early_catchability))


def _release_mix(state: FishedYear) -> tuple[Floats, Floats]:
    """[replicate, region, sex, age]: the catch, or the selected fish where there is none. And its sum."""
    mix = state.numbers * state.reported_rate
    if (total := np.einsum("brsa->br", mix)).all():
        return mix, total
    equal_effort = np.ones((1, len(state.schedules.fleets)))
    selected = state.numbers * rate_at_age(equal_effort, state.schedules)
    mix = np.where(total[..., None, None] > 0, mix, selected)
    mix = np.where(mix.any((2, 3), keepdims=True), mix, state.numbers)
    return mix, mix.sum((2, 3))
