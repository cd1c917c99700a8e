"""Where the tags of each cohort are expected to be, and their chances of being reported."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.arrays import Floats, divide, row_dot
from tacline.core.drawn import batch
from tacline.core.estimators.brownie.spec import retention
from tacline.core.sampling.sampler import FishedYear, TagLoss
from tacline.core.spec import Proportion
from tacline.core.stock.dynamics import advance, rate_at_age

_RUN_BYTES = 150_000  # larger arrays fall out of the cache, and smaller ones are all overhead


class CohortTagLoss(TagLoss):
    single_tagged_share: Proportion = 0.0
    """The share of the fish released that have one tag; the rest have `tags_per_fish`. A real
    `single_tagged` count overrides it. Unit: share."""
    early_catchability: Annotated[
        list[Annotated[float, Field(ge=0, le=100)]], Field(max_length=10)
    ] = []
    """Incomplete mixing: factors on the fishing that tagged fish meet in their region of release,
    in the first year after that of release, the second, and so on. Unit: none."""


@dataclass(frozen=True)
class _Unmixed:
    """One year's cohorts."""

    alive: Floats  # [replicate, region, release region, sex, age]
    catchability: Floats  # [replicate, year]: for this year and the rest of their mixing

    def meets(self, state: FishedYear, name: str) -> Floats:
        """One of the year's rates, in the shape of `alive`. It differs in the region of release."""
        usual = getattr(state, name)[:, :, None]
        if not self.catchability.size:
            return usual
        own = getattr(state.fished_harder(self.catchability[:, 0]), name)[:, :, None]
        return np.where(np.eye(usual.shape[1], dtype=bool)[:, :, None, None], own, usual)


class TagFates:
    """A cohort is a year's releases in one region. Each year, ask for `chances` and then `release`."""

    def __init__(self, precision: type[np.floating] = np.float64) -> None:
        self._precision = precision
        # Where one tag is, in runs of cohorts: [replicate, region, cohort, sex, age].
        self._alive: list[Floats] = []
        self._shed: Floats = np.zeros((1, 0))  # [replicate, release year]: the rates so far, summed
        self._tags_per_fish: list[int] = []
        self._unmixed: list[_Unmixed] = []  # the newest years, which follow those of `_alive`
        self._single: dict[int, Floats] = {}  # by release year, if any: shares [replicate, region]

    def chances(self, spec: CohortTagLoss, state: FishedYear, max_liberty: int | None) -> Floats:
        """[replicate, cohort, region]: that a released tag is reported this year."""
        count, regions = state.numbers.shape[:2]
        if not self._tags_per_fish:
            return np.zeros((count, 0, regions))
        self._shed = self._shed + batch(spec.shedding_rate, 1)
        rate = state.returned_rate.reshape(count, regions, 1, -1).astype(self._precision)
        runs = [row_dot(alive.reshape(*alive.shape[:3], -1), rate) for alive in self._alive]
        runs += [
            (new.alive * new.meets(state, "returned_rate")).sum((3, 4)) for new in self._unmixed
        ]
        caught = np.concatenate(runs, axis=2).swapaxes(1, 2)
        kept = retention(self._shed, 1.0, np.array(self._tags_per_fish))
        kept = np.broadcast_to(kept, (count, kept.shape[1])) if self._single else kept
        kept = kept.repeat(regions, 1)
        for year, share in self._single.items():
            own = kept[:, year * regions : (year + 1) * regions]
            own += share * (retention(self._shed[:, [year]], 1.0, 1) - own)
        kept[:, : -(max_liberty or len(self._tags_per_fish)) * regions] = 0
        return caught * kept[..., None] * batch(spec.reporting_rate, 1)[:, None, :]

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
        schedules, regions = state.schedules, state.numbers.shape[1]
        mix = _release_mix(state) * batch(spec.tag_survival, 3)
        fresh = np.eye(regions)[:, :, None, None] * mix[:, :, None]
        surviving = state.surviving if fished else schedules.survival[:, None]
        surviving, movement = (a.astype(self._precision) for a in (surviving, schedules.movement))
        for at, alive in enumerate(self._alive):
            self._alive[at] = advance(alive, surviving, movement)
        rest_of_year = (schedules.survival / schedules.before_fishing)[:, None]
        for at, new in enumerate(self._unmixed):
            spared = new.meets(state, "surviving") if fished else surviving[:, :, None]
            alive = advance(new.alive * spared, np.ones((1, 1, 1, 1)), movement)
            self._unmixed[at] = _Unmixed(alive, new.catchability[:, 1:])
        self._unmixed.append(
            _Unmixed(advance(fresh, rest_of_year, movement), batch(spec.early_catchability))
        )
        while self._unmixed and not self._unmixed[0].catchability.size:
            run = self._unmixed.pop(0).alive.astype(self._precision)
            if self._alive and self._alive[-1].nbytes < _RUN_BYTES:
                run = np.concatenate([self._alive.pop(), run], axis=2)
            self._alive.append(run)
        if (single := batch(spec.single_tagged_share, 1) if single is None else single).any():
            self._single[len(self._tags_per_fish)] = single
        self._shed = np.column_stack([self._shed, np.zeros(len(self._shed))])
        self._tags_per_fish.append(spec.tags_per_fish)


def _release_mix(state: FishedYear) -> Floats:
    """[replicate, region, sex, age]: the catch's mix, or the selected fish's where there is none."""
    mix = state.numbers * state.reported_rate
    empty = ~mix.any((2, 3), keepdims=True)
    if empty.any():
        equal_effort = np.ones((1, len(state.schedules.fleets)))
        mix = np.where(empty, state.numbers * rate_at_age(equal_effort, state.schedules), mix)
        mix = np.where(mix.any((2, 3), keepdims=True), mix, state.numbers)
    return divide(mix, mix.sum((2, 3), keepdims=True))
