"""Chains that advance in rounds. Within a round each group runs alone, on any worker."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tacline.core.assessment.mcmc.convergence import effective_size, rhat
from tacline.core.assessment.mcmc.mixture import Mixture
from tacline.core.assessment.mcmc.moves import Density, Moves
from tacline.core.replicates.arrays import Floats, Ints
from tacline.core.replicates.streams import Streams

GROUP = 16  # chains in one batch
WARM_UP_ROUNDS = 6
AIMED_RHAT, AIMED_SIZE = 1.03, 400
_PER_ROUND = 32  # draws that a round keeps of each chain
_MOST_KEPT = 320

Stored = dict[str, Any]  # arrays by name


@dataclass(frozen=True)
class Chains:
    seed: int
    moves: Moves
    points: Floats  # [chain, parameter]
    draws: Floats  # [chain, draw, parameter]; after warm-up, only those of the posterior
    rounds: int = 0
    thinning: int = 1

    @classmethod
    def started(
        cls,
        density: Density,
        centre: Floats,
        covariance: Floats,
        blocks: list[Ints],
        count: int,
        seed: int,
    ) -> Self:
        moves = Moves.first(centre, covariance, blocks)
        points = moves.scattered(count, Streams(seed, 0).generator("first points"))
        floor = density(centre[None])[0] - 10 - 2 * len(centre)
        for _ in range(20):  # the normal curve may reach where the posterior does not
            if not (lost := ~(density(points) > floor)).any():
                break
            points[lost] = (points[lost] + centre) / 2
        else:
            points[lost] = centre
        return cls(seed, moves, points, np.zeros((count, 0, len(centre))))

    @staticmethod
    def steps_per_round(parameters: int) -> int:
        return _PER_ROUND * (2 + parameters // 5)

    @property
    def groups(self) -> range:
        return range(-(-len(self.points) // GROUP))

    @property
    def steps(self) -> int:
        """Of each chain, after warm-up."""
        return max(self.rounds - WARM_UP_ROUNDS, 0) * self.steps_per_round(self.points.shape[1])

    def run(self, density: Density, group: int) -> Stored:
        rng = Streams(self.seed, group).generator("chains", self.rounds)
        points = self.points[group * GROUP :][:GROUP]
        steps = self.steps_per_round(self.points.shape[1])
        draws, accepted = self.moves.run(density, points, _PER_ROUND, steps // _PER_ROUND, rng)
        return {"draws": draws, "accepted": np.array(accepted)}

    def after(self, groups: list[Stored]) -> Self:
        """The moves are fixed once warm-up ends, so that the later draws are the posterior's."""
        new, rounds = np.concatenate([each["draws"] for each in groups]), self.rounds + 1
        every = self.thinning
        draws = np.concatenate([self.draws, new[:, every - 1 :: every].astype(np.float32)], axis=1)
        later = replace(self, points=new[:, -1], draws=draws, rounds=rounds)
        if rounds <= WARM_UP_ROUNDS:
            rng = Streams(self.seed, 0).generator("mixtures", rounds)
            accepted = float(np.mean([each["accepted"] for each in groups]))
            moves = self.moves.taught(draws[:, draws.shape[1] // 3 :].astype(float), accepted, rng)
            return replace(
                later, moves=moves, draws=draws[:, : 0 if rounds == WARM_UP_ROUNDS else None]
            )
        if draws.shape[1] > _MOST_KEPT and draws.shape[1] % 2 == 0 and every < _PER_ROUND:
            return replace(later, draws=draws[:, 1::2], thinning=2 * every)
        return later

    def has(self, draws: int) -> bool:
        return self.rounds > WARM_UP_ROUNDS and self.draws[..., 0].size >= draws

    def has_converged(self) -> bool:
        return bool(
            rhat(self.draws).max() < AIMED_RHAT and effective_size(self.draws).min() >= AIMED_SIZE
        )

    def chosen(self, count: int) -> Floats:
        """[draw, parameter], evenly from all the chains and all their length."""
        chains, length, _ = self.draws.shape
        return self.draws[np.arange(count) % chains, np.arange(count) * length // count].astype(
            float
        )

    def stored(self, *, with_draws: bool = True) -> Stored:
        moves = self.moves
        arrays = {
            name: getattr(moves, name) for name in ("centre", "covariance", "stride", "chances")
        }
        for at, (block, mixture) in enumerate(zip(moves.blocks, moves.mixtures, strict=True)):
            arrays |= {
                f"{name} {at}": each for name, each in (vars(mixture) | {"block": block}).items()
            }
        draws = self.draws[:, : None if with_draws else 0].astype(np.float32)
        counts = np.array([self.seed, self.rounds, self.thinning])
        return arrays | {"points": self.points, "draws": draws, "counts": counts}

    @classmethod
    def restored(cls, arrays: Stored) -> Self:
        each = range(len(arrays["chances"]))
        mixtures = [
            Mixture(*(arrays[f"{n} {at}"] for n in ("weights", "means", "roots"))) for at in each
        ]
        blocks, stride = [arrays[f"block {at}"] for at in each], float(arrays["stride"])
        moves = Moves(
            arrays["centre"], arrays["covariance"], stride, blocks, mixtures, arrays["chances"]
        )
        seed, rounds, thinning = arrays["counts"].tolist()
        return cls(seed, moves, arrays["points"], arrays["draws"], rounds, thinning)
