"""Where the tags of each cohort are expected to be, and their chances of being reported."""

import numpy as np

from tacline.core.arrays import Floats, divide, row_dot
from tacline.core.drawn import batch
from tacline.core.estimators.brownie.spec import retention
from tacline.core.sampling.sampler import FishedYear, TagLoss
from tacline.core.stock.dynamics import advance, rate_at_age

_RUN_BYTES = 150_000  # larger arrays fall out of the cache, and smaller ones are all overhead


class TagFates:
    """A cohort is a year's releases in one region. Each year, ask for `chances` and then `release`."""

    def __init__(self, precision: type[np.floating] = np.float64) -> None:
        self._precision = precision
        # Where one tag is, in runs of cohorts: [replicate, region, cohort, sex, age].
        self._alive: list[Floats] = []
        self._shed: Floats = np.zeros((1, 0))  # [replicate, release year]: the rates so far, summed
        self._tags_per_fish: list[int] = []

    def chances(self, spec: TagLoss, state: FishedYear, max_liberty: int | None) -> Floats:
        """[replicate, cohort, region]: that a released tag is reported this year."""
        count, regions = state.numbers.shape[:2]
        if not self._alive:
            return np.zeros((count, 0, regions))
        self._shed = self._shed + batch(spec.shedding_rate, 1)
        rate = state.reported_rate.reshape(count, regions, 1, -1).astype(self._precision)
        runs = [row_dot(alive.reshape(*alive.shape[:3], -1), rate) for alive in self._alive]
        caught = np.concatenate(runs, axis=2).swapaxes(1, 2)
        kept = retention(self._shed, 1.0, np.array(self._tags_per_fish))
        kept[:, : -(max_liberty or len(self._tags_per_fish))] = 0
        return (
            caught * kept.repeat(regions, 1)[..., None] * batch(spec.reporting_rate, 1)[:, None, :]
        )

    def release(self, spec: TagLoss, state: FishedYear, *, fished: bool = True) -> None:
        """This year's cohorts join after its fishing, and all go on to the next year."""
        schedules, regions = state.schedules, state.numbers.shape[1]
        mix = _release_mix(state) * batch(spec.tag_survival, 3)
        fresh = np.eye(regions)[:, :, None, None] * mix[:, :, None]
        surviving = state.surviving if fished else schedules.survival[:, None]
        surviving, movement = (a.astype(self._precision) for a in (surviving, schedules.movement))
        for at, alive in enumerate(self._alive):
            self._alive[at] = advance(alive, surviving, movement)
        rest_of_year = (schedules.survival / schedules.before_fishing)[:, None]
        run = advance(fresh, rest_of_year, movement).astype(self._precision)
        if self._alive and self._alive[-1].nbytes < _RUN_BYTES:
            run = np.concatenate([self._alive.pop(), run], axis=2)
        self._alive.append(run)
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
