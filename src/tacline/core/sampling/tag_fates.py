"""Where the tags of each cohort are expected to be, and their chances of being reported."""

from typing import Annotated

import numpy as np
from numpy.typing import DTypeLike
from pydantic import Field

from tacline.core.arrays import Floats, divide
from tacline.core.drawn import batch
from tacline.core.estimators.brownie.spec import retention
from tacline.core.sampling.sampler import FishedYear, TagLoss
from tacline.core.spec import Proportion
from tacline.core.stock.dynamics import rate_at_age

_RUN_BYTES = 200_000  # larger arrays fall out of the cache, and smaller ones are all overhead


class CohortTagLoss(TagLoss):
    single_tagged_share: Proportion = 0.0
    """The share of the fish released that have one tag; the rest have `tags_per_fish`. A real
    `single_tagged` count overrides it. Unit: share."""
    early_catchability: Annotated[
        list[Annotated[float, Field(ge=0, le=100)]], Field(max_length=10)
    ] = []
    """Incomplete mixing: factors on the fishing that tagged fish meet in their region of release,
    in the first year after that of release, the second, and so on. Unit: none."""


class _Run:
    """Where one tag of each of some cohorts is: [cohort, region, age, sex, replicate].

    These arrays are most of a simulation's work. With the replicate last, each pass over them is
    a few long loops. The ages end at the plus group, so that ageing moves nothing in memory.
    """

    def __init__(self, alive: Floats, catchability: Floats) -> None:
        self.alive = alive
        self.catchability = catchability  # [replicate, year]: for the rest of their mixing

    @property
    def mixed(self) -> bool:
        return not self.catchability.size

    def meets(self, usual: Floats, state: FishedYear, name: str) -> Floats:
        """One of the year's rates. Until they mix, it differs in the region of release."""
        if self.mixed:
            return usual
        own = getattr(state.fished_harder(self.catchability[:, 0]), name)
        at_home = np.eye(self.alive.shape[1], dtype=bool)[:, :, None, None, None]
        return np.where(at_home, _laid_out(own, usual.dtype), usual)

    def caught(self, rate: Floats) -> Floats:
        """[cohort, region, replicate]"""
        return np.einsum("...asb,...asb->...b", self.alive, self._own_ages(rate))

    def advance(self, surviving: Floats, movement: Floats) -> None:
        """As `dynamics.advance`, in place. `movement` is [from, to, age, sex, replicate]."""
        alive, (cohorts, regions) = self.alive, self.alive.shape[:2]
        if regions == 1:
            alive *= self._own_ages(surviving)
        elif movement.size == regions**2:
            left = (alive * self._own_ages(surviving)).reshape(cohorts, regions, -1)
            np.matmul(movement[:, :, 0, 0, 0].T, left, out=alive.reshape(left.shape))
        else:
            left = alive * self._own_ages(surviving)
            np.einsum("rt...,gr...->gt...", self._own_ages(movement), left, out=alive)
        self.grow_older()

    def grow_older(self) -> None:
        if self.alive.shape[2] > 1:
            self.alive[:, :, -2] += self.alive[:, :, -1]
            self.alive = self.alive[:, :, :-1]

    def take_in(self, newer: "_Run") -> None:
        (cohorts, _, ages), shape = self.alive.shape[:3], newer.alive.shape
        both = np.zeros((cohorts + shape[0], *shape[1:]), self.alive.dtype)
        both[:cohorts, :, -ages:], both[cohorts:] = self.alive, newer.alive
        self.alive = both

    def _own_ages(self, values: Floats) -> Floats:
        return values[..., -self.alive.shape[2] :, :, :]


def _laid_out(values: Floats, precision: DTypeLike) -> Floats:
    """From [replicate, ..., sex, age] to [..., age, sex, replicate]."""
    return values.transpose(*range(1, values.ndim - 2), -1, -2, 0).astype(precision, order="C")


class TagFates:
    """A cohort is a year's releases in one region. Each year, ask for `chances` and then `release`."""

    def __init__(self, precision: type[np.floating] = np.float64) -> None:
        self._precision = precision
        self._runs: list[_Run] = []
        self._shed: Floats = np.zeros((1, 0))  # [replicate, release year]: the rates so far, summed
        self._tags_per_fish: list[int] = []
        self._single: dict[int, Floats] = {}  # by release year, if any: shares [replicate, region]

    def chances(self, spec: CohortTagLoss, state: FishedYear, max_liberty: int | None) -> Floats:
        """[replicate, cohort, region]: that a released tag is reported this year."""
        count, regions = state.numbers.shape[:2]
        if not self._tags_per_fish:
            return np.zeros((count, 0, regions))
        self._shed = self._shed + batch(spec.shedding_rate, 1)
        rate = _laid_out(state.returned_rate, self._precision)
        runs = [run.caught(run.meets(rate, state, "returned_rate")) for run in self._runs]
        kept = retention(self._shed, 1.0, np.array(self._tags_per_fish))
        kept = np.broadcast_to(kept, (count, kept.shape[1])) if self._single else kept
        kept = kept.repeat(regions, 1)
        for year, share in self._single.items():
            own = kept[:, year * regions : (year + 1) * regions]
            own += share * (retention(self._shed[:, [year]], 1.0, 1) - own)
        kept[:, : -(max_liberty or len(self._tags_per_fish)) * regions] = 0
        reported = kept.T[:, None] * batch(spec.reporting_rate, 1).T
        return (np.concatenate(runs) * reported).transpose(2, 0, 1)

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
        surviving = _laid_out(state.surviving if fished else schedules.survival[:, None], precision)
        movement = _laid_out(schedules.movement_by_sex, precision)
        # The newest were read last, and are still in the cache.
        for run in reversed(self._runs):
            run.advance(run.meets(surviving, state, "surviving") if fished else surviving, movement)
            run.catchability = run.catchability[:, 1:]
        self._add(_released(spec, state, movement))
        if (single := batch(spec.single_tagged_share, 1) if single is None else single).any():
            self._single[len(self._tags_per_fish)] = single
        self._shed = np.concatenate([self._shed, np.zeros((len(self._shed), 1))], axis=1)
        self._tags_per_fish.append(spec.tags_per_fish)

    def _add(self, new: _Run) -> None:
        runs, self._runs = [*self._runs, new], []
        for run in runs:
            last = self._runs[-1] if self._runs else None
            if (
                last
                and last.mixed
                and run.mixed
                and last.alive.nbytes + run.alive.nbytes < _RUN_BYTES
            ):
                last.take_in(run)
            else:
                self._runs.append(run)


def _released(spec: CohortTagLoss, state: FishedYear, movement: Floats) -> _Run:
    """This year's cohorts, at the start of the next."""
    mix, total = _release_mix(state)
    mix = _laid_out(
        mix * divide(batch(spec.tag_survival, 1), total)[..., None, None], movement.dtype
    )
    schedules = state.schedules
    mix *= _laid_out(schedules.survival / schedules.before_fishing, movement.dtype)
    run = _Run(np.multiply(mix[:, None], movement, order="C"), batch(spec.early_catchability))
    run.grow_older()
    return run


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
