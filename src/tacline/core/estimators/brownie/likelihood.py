"""What the pooled and the spatial likelihood have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tacline.core.estimators.brownie.cohorts import Cohorts
from tacline.core.replicates.arrays import Floats, Ints, row_dot

_MOST_EXPONENT = 700


@dataclass(frozen=True)
class Sensitivity:
    """The further derivatives that the Laplace approximation needs.

    `trace` is tr(W H) for the Hessian H in the logits and a fixed matrix W.
    """

    trace_by_logit: Floats  # [replicate, site]
    trace_by_move: Floats  # [replicate, move]
    move_gradient: Floats  # [replicate, move]
    move_hessian: Floats  # [replicate, move, move]
    cross_hessian: Floats  # [replicate, site, move]


@dataclass(frozen=True)
class Expansion:
    """The negative log-likelihood, with its derivatives in the logit harvest rates."""

    value: Floats  # [replicate]
    gradient: Floats  # [replicate, site]
    hessian: Floats  # [replicate, site, site]
    sensitivity: Callable[[Floats], Sensitivity]  # of W [replicate, site, site]


@dataclass(frozen=True)
class Sketch:
    """An exact gradient, the Hessian's diagonal, and the leading terms of the further derivatives.

    The sites' rates are nearly independent, so it is close to an `Expansion` and far cheaper.
    """

    gradient: Floats  # [replicate, site]
    information: Floats  # [replicate, site]: that diagonal
    sensitivity: Callable[[Floats], Sensitivity]  # of the diagonal of W [replicate, site]


class Likelihood(ABC):
    """The multinomial likelihood of the cohorts. `rows` picks the replicates to work on."""

    def __init__(self, cohorts: Cohorts, overdispersion: float) -> None:
        self.years, self.regions = len(cohorts.years), len(cohorts.regions)
        self.moves = self.regions * (self.regions - 1)
        self.weight, self.fished = cohorts.weight, cohorts.fished
        self.released = cohorts.released / overdispersion
        self.recaptured = cohorts.recaptured / overdispersion
        self.never_seen = self.released - np.einsum("bcj->bc", self.recaptured)
        self.site_total = np.einsum("bcj->bj", self.recaptured)
        log_weight = np.log(np.where(self.weight > 0, self.weight, 1))
        self.constant = -np.einsum("...cj,...cj->...", self.recaptured, log_weight)

    @abstractmethod
    def group_size(self, rough: bool) -> int:
        """How many replicates' matrices stay in cache in `expand`, or if rough in `sketch`."""

    def weight_of(self, rows: Ints) -> Floats:
        return self.weight if self.weight.ndim == 2 else self.weight[rows]

    def harvest_rate(self, rows: Ints, logit: Floats) -> Floats:
        return self.fished[rows] / (1 + np.exp(np.minimum(-logit, _MOST_EXPONENT)))

    def capture_term(self, rows: Ints, logit: Floats) -> Floats:
        """The part of the value that does not depend on survival or movement."""
        minus_log_rate = np.log1p(np.exp(-np.abs(logit))) - np.minimum(logit, 0)
        return self.constant[rows] + row_dot(self.site_total[rows], minus_log_rate)

    def at_risk(self, harvest_rate: Floats, log_odds: Floats) -> Floats:
        """[replicate, site]: the recaptures expected for each unit of the site's own rate."""
        return (self.released[:, None] @ (self.reach(harvest_rate, log_odds) * self.weight))[:, 0]

    @abstractmethod
    def reach(self, harvest_rate: Floats, log_odds: Floats) -> Floats:
        """[replicate, cohort, site]: the chance of coming to a site uncaught, ignoring deaths."""

    @abstractmethod
    def expand(self, rows: Ints, logit: Floats, log_odds: Floats) -> Expansion:
        """At logit harvest rates [replicate, site] and movement log-odds [replicate, move]."""

    @abstractmethod
    def sketch(self, rows: Ints, logit: Floats, log_odds: Floats) -> Sketch:
        """A rough `expand`, to find a start with."""


def movement_matrix(log_odds: Floats, regions: int) -> Floats:
    """Φ [replicate, from, to] from the log-odds of each move against staying."""
    odds = np.ones((len(log_odds), regions, regions))
    odds[:, ~np.eye(regions, dtype=bool)] = np.exp(log_odds)
    return odds / odds.sum(2, keepdims=True)
