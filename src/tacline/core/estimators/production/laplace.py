"""The model with process error. Each year's ln B and each ln q are integrated out by Laplace's method.

A year is tied only to its neighbours, so the Hessian is tridiagonal, with a border for the ln q.
"""

import numpy as np

from tacline.core.estimators.production.data import History
from tacline.core.estimators.production.dynamics import Step
from tacline.core.estimators.production.likelihood import Evaluation, Indices, Likelihood
from tacline.core.estimators.production.parameters import FIRST, INDEX, PROCESS, K, Parameters
from tacline.core.estimators.production.tridiagonal import Tridiagonal
from tacline.core.replicates.arrays import (
    Floats,
    Ints,
    diagonal,
    identity_unless,
    log_determinant,
    transposed,
)

_KNOWN = 1e20  # the precision that holds a fixed first year, to rounding
_SETTLED = 1e-5  # a Newton step this short leaves an error near its square
_MOST_STEPS = 60


class _Hessian:
    """Of the joint density in the states, with each ln q at its best."""

    def __init__(self, own: Floats, beside: Floats, indices: Indices) -> None:
        self._bands = Tridiagonal(own + indices.weight.sum(1), beside)
        self._reach = self._bands.solve(indices.weight)  # [row, index, year]
        border = -indices.weight @ transposed(self._reach)
        diagonal(border)[:] += indices.total[..., 0]
        self._of_q: Floats
        if border.shape[1] == 1:  # the usual case, which needs no factorising
            self._log_border = np.log(border[:, 0, 0])
            self.sound, self._of_q = np.isfinite(self._log_border), 1 / border
        else:
            self._log_border = np.full(len(border), np.nan)
            finite = np.isfinite(border).all((1, 2))
            self._log_border[finite] = log_determinant(border[finite])
            self.sound = np.isfinite(self._log_border)
            self._of_q = np.linalg.inv(identity_unless(self.sound, border))

    def log_determinant(self) -> Floats:
        return self._bands.log_determinant() + self._log_border

    def solve(self, right: Floats) -> Floats:
        through_q = (right @ transposed(self._reach)) @ self._of_q
        return self._bands.solve(right) + through_q @ self._reach

    def variances(self) -> tuple[Floats, Floats, Floats]:
        """Of each state; between neighbours; and of each index's prediction [row, index, year]."""
        own, beside = self._bands.inverse_bands()
        shared = self._of_q @ self._reach
        own += (shared * self._reach).sum(1)
        beside += (shared[..., 1:] * self._reach[..., :-1]).sum(1)
        return own, beside, own[:, None] - 2 * shared + diagonal(self._of_q)[..., None]


class _Joint:
    """The negative log density of the states and the indices, less terms without the states."""

    def __init__(
        self, theta: Floats, states: Floats, catch: Floats, indices: Indices, first_precision: float
    ) -> None:
        self.step, self.indices = Step(theta, states, catch), indices
        self.precision = np.exp(-2 * theta[:, PROCESS, None])
        self._first_precision = first_precision
        self.error, self.residual = states[:, 1:] - self.step.value, indices.residual(states)
        self.pull, self._off = self.precision * self.error, states[:, 0] - theta[:, FIRST]
        self.value = ((self.pull * self.error).sum(1) + first_precision * self._off**2) / 2
        self.value += indices.misfit(self.residual)

    def gradient(self) -> Floats:
        gradient = _by_state(-self.pull * self.step.slope, self.pull)
        gradient[:, 0] += self._first_precision * self._off
        return gradient - (self.indices.weight * self.residual).sum(1)

    def process_bands(self, bent: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """With `bent` at 0 they are Gauss and Newton's, which are always positive definite."""
        beside = -self.precision * self.step.slope
        own = -beside * self.step.slope - bent * self.pull * self.step.bend
        return _by_state(own, self.precision), beside

    def hessian(self, bent: Floats | float = 1.0) -> _Hessian:
        own, beside = self.process_bands(bent)
        own[:, 0] += self._first_precision
        return _Hessian(own, beside, self.indices)


class ProcessError(Likelihood):
    def __init__(self, data: History, parameters: Parameters, first_sigma: float | None) -> None:
        super().__init__(data, parameters)
        self._first_precision = first_sigma**-2 if first_sigma else _KNOWN

    def mode(self, rows: Ints, theta: Floats, guess: Floats) -> Floats:
        """The likeliest states, by Newton's method from `guess`. NaN where none is found."""
        catch, indices = self.catch[rows], self.indices(rows, theta)
        states, steps = guess.copy(), np.zeros_like(guess)
        # Lift any year of the guess that cannot bear its catch.
        enough = np.log(np.clip(1.5 * catch / np.exp(theta[:, K, None]), 0.05, 1))
        bears = np.isfinite(Step(theta, states, catch).value)
        states[:, :-1] = np.where(bears, states[:, :-1], enough)
        found, value = np.full_like(guess, np.nan), np.full(len(rows), np.inf)
        running = np.arange(len(rows))
        for _ in range(_MOST_STEPS):
            trial, part = states[running] + steps[running], indices.of_rows(running)
            joint = _Joint(theta[running], trial, catch[running], part, self._first_precision)
            better = joint.value <= value[running] + 1e-9
            hessian = joint.hessian(better[:, None] * 1.0)
            if not (convex := hessian.sound)[better].all():
                hessian = joint.hessian((better & convex)[:, None] * 1.0)
            step = -hessian.solve(joint.gradient()[:, None])[:, 0]
            length = np.abs(step).max(1)
            moved = running[better]
            steps[running[~better]] /= 2
            states[moved], value[moved] = trial[better], joint.value[better]
            steps[moved] = (step / np.maximum(length, 1)[:, None])[better]
            settled = better & (length < _SETTLED)
            found[running[settled]] = (trial + step)[settled]
            hopeless = np.isinf(value[running]) | (better & np.isnan(length))
            if not (running := running[~settled & ~hopeless]).size:
                break
        return found

    def evaluate(self, rows: Ints, theta: Floats, states: Floats) -> Evaluation:
        """`states` must be the mode."""
        indices, free = self.indices(rows, theta), self.parameters.free
        joint = _Joint(theta, states, self.catch[rows], indices, self._first_precision)
        hessian, step, pull, precision = joint.hessian(), joint.step, joint.pull, joint.precision
        variance, covariance, of_index = hessian.variances()
        count = pull.shape[1]
        value = joint.value + indices.log_spread() + count * theta[:, PROCESS]
        value += hessian.log_determinant() / 2

        # How half the log-determinant answers to each step's prediction, slope and bend.
        by_value = variance[:, :-1] * precision * step.bend / 2
        by_slope = precision * (variance[:, :-1] * step.slope - covariance)
        by_bend = -variance[:, :-1] * pull / 2
        on_start = by_value * step.slope + by_slope * step.bend + by_bend * step.third()
        by_states = _by_state(on_start, -by_value)

        gradient = np.empty((len(rows), len(free)))
        crossed = np.empty((len(rows), len(free), count + 1))  # by a parameter and a state
        for at, place in enumerate(free):
            if place >= INDEX:
                which = place - INDEX
                gradient[:, at] = indices.sigma_gradient(joint.residual, of_index)[:, which]
                crossed[:, at] = indices.sigma_crossed(joint.residual)[:, which]
            elif place == PROCESS:
                own, beside = joint.process_bands()
                trace = (own * variance).sum(1) + 2 * (beside * covariance).sum(1)
                gradient[:, at] = count - (pull * joint.error).sum(1) - trace
                crossed[:, at] = -2 * _by_state(-pull * step.slope, pull)
            else:
                change, slope, bend = step.changes(place)
                gradient[:, at] = (
                    (by_value - pull) * change + by_slope * slope + by_bend * bend
                ).sum(1)
                eased = precision * change
                crossed[:, at] = _by_state(eased * step.slope - pull * slope, -eased)
        sensitivity = -hessian.solve(crossed)
        # The joint gradient is 0 at the mode. It cancels the error of states that are only near it.
        by_states += joint.gradient()
        gradient += (sensitivity * by_states[:, None]).sum(2)
        return Evaluation(value, gradient, states, sensitivity, variance)


def _by_state(on_start: Floats, on_end: Floats) -> Floats:
    """[row, year], from what each step adds to the years at its two ends."""
    total = np.zeros((len(on_start), on_start.shape[1] + 1))
    total[:, :-1] = on_start
    total[:, 1:] += on_end
    return total
