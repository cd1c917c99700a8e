"""The search for the best fit, from several starts that depend on the data alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tacline.core.arrays import Floats, Ints, transposed
from tacline.core.estimators.production.laplace import ProcessError
from tacline.core.estimators.production.likelihood import Evaluation, ObservationError
from tacline.core.estimators.production.parameters import FIRST, K, Parameters, R, log_msy
from tacline.core.estimators.solver import Local, Objective, Solution, Status, minimise

_RATES = (0.08, 0.3, 0.9)  # the starts' r
_PROCESS_RATES = (0.15, 0.6)
_YIELDS = (0.5, 0.8, 1.1, 1.5, 2.5, 6.0, 40.0)  # guesses at MSY, over the mean catch
_NUDGE = 1e-6


@dataclass(frozen=True)
class Optimum:
    """Of each replicate that was searched."""

    theta: Floats  # [row, place]
    status: Ints  # [row], of the solver's Status
    local: Local  # with the priors, and the true Hessian
    evaluation: Evaluation
    ends: Floats  # [row, start, place]: where each start led
    end_values: Floats  # [row, start]; infinite where it did not converge


def search_observation_error(model: ObservationError, rows: Ints) -> Optimum:
    parameters = model.parameters
    starts = _starts(parameters, rows, model.catch[rows], _RATES, _YIELDS)
    shape, flat = starts.shape[:3], starts.reshape(-1, starts.shape[3])
    owners = np.repeat(rows, shape[1] * shape[2])
    rough = model.rough_value(owners, flat) + parameters.penalty(owners, flat).value
    chosen = np.nan_to_num(rough, nan=np.inf).reshape(shape).argmin(2)
    starts = np.take_along_axis(starts, chosen[..., None, None], 2)[:, :, 0]
    owners = np.repeat(rows, shape[1])

    def scoring(running: Ints, point: Floats) -> Local:
        theta = parameters.whole(owners[running], point)
        found, information = model.with_information(owners[running], theta)
        prior = parameters.penalty(owners[running], theta)
        gradient = found.gradient + prior.gradient
        return Local(found.value + prior.value, gradient, information + prior.curvature)

    def exact(at: Ints, theta: Floats) -> tuple[Evaluation, Local]:
        found = model.evaluate(at, theta)
        return found, _curved(parameters, at, theta, found, lambda r, t, _: model.evaluate(r, t))

    first = _minimise(scoring, parameters, owners, starts.reshape(len(owners), -1), 40)
    ends = parameters.whole(owners, first.point).reshape(starts.shape)
    last = _minimise(
        lambda running, point: exact(rows[running], parameters.whole(rows[running], point))[1],
        parameters,
        rows,
        ends[np.arange(len(rows)), first.value.reshape(shape[:2]).argmin(1)],
        300,
    )
    theta = parameters.whole(rows, last.point)
    found, local = exact(rows, theta)
    return Optimum(theta, last.status, local, found, ends, _settled(first).reshape(shape[:2]))


def search_process_error(model: ProcessError, rows: Ints) -> Optimum:
    parameters, years = model.parameters, model.catch.shape[1] + 1
    starts = _starts(parameters, rows, model.catch[rows], _PROCESS_RATES, (1.3,))[:, :, 0]
    owners, flat = np.repeat(rows, starts.shape[1]), starts.reshape(-1, starts.shape[2])
    # Each search's best point so far, from which the next mode is guessed.
    best, anchor = np.full(len(flat), np.inf), flat[:, parameters.free]
    states = np.repeat(flat[:, FIRST, None], years, 1)
    sensitivity = np.zeros((*anchor.shape, years))

    def exact(running: Ints, point: Floats) -> tuple[Evaluation, Local]:
        at, theta = owners[running], parameters.whole(owners[running], point)
        shift = ((point - anchor[running])[:, None] @ sensitivity[running])[:, 0]
        found = model.evaluate(at, theta, model.mode(at, theta, states[running] + shift))
        local = _curved(parameters, at, theta, found, model.evaluate)
        better = local.value < best[running]
        kept = running[better]
        best[kept], anchor[kept] = local.value[better], point[better]
        states[kept], sensitivity[kept] = found.states[better], found.sensitivity[better]
        return found, local

    solved = _minimise(lambda *trial: exact(*trial)[1], parameters, owners, flat, 80)
    # Laplace's value falls without limit where a mode vanishes, so only a converged one counts.
    values = _settled(solved).reshape(starts.shape[:2])
    chosen = np.arange(len(rows)) * starts.shape[1] + values.argmin(1)
    found, local = exact(chosen, solved.point[chosen])
    ends = parameters.whole(owners, solved.point)
    return Optimum(
        ends[chosen], solved.status[chosen], local, found, ends.reshape(starts.shape), values
    )


def _starts(
    parameters: Parameters,
    rows: Ints,
    catch: Floats,
    rates: tuple[float, ...],
    yields: tuple[float, ...],
) -> Floats:
    """[row, rate, yield, place]. A prior on r draws the rates in towards its median."""
    centre, prior = parameters.centre[rows, None, None], parameters.priors.get(R)
    theta = np.tile(centre, (1, len(rates) if prior else 1, len(yields), 1))
    lower, upper = parameters.lower[rows, None, None], parameters.upper[rows, None, None]
    if prior:
        spread = np.log(rates) - np.log(rates).mean()
        near = centre[..., R] + min(prior.sigma or 1, 1) * spread[:, None]
        theta[..., R] = near if prior.median else np.log(rates)[:, None]
    theta = np.clip(theta, lower, upper)
    wanted = np.log(catch.mean(1)[:, None, None] * np.array(yields))
    theta[..., K] += wanted - log_msy(theta.reshape(-1, theta.shape[3])).reshape(theta.shape[:3])
    theta[..., K] = np.maximum(theta[..., K], np.log(3 * catch.max(1))[:, None, None])
    return np.clip(theta, lower, upper)


def _minimise(
    objective: Objective, parameters: Parameters, rows: Ints, theta: Floats, iterations: int
) -> Solution:
    free = parameters.free
    lower, upper = parameters.lower[rows][:, free], parameters.upper[rows][:, free]
    return minimise(
        objective, theta[:, free], lower=lower, upper=upper, max_step=1.0, max_iterations=iterations
    )


def _settled(solution: Solution) -> Floats:
    return np.where(solution.status == Status.CONVERGED, solution.value, np.inf)


def _curved(
    parameters: Parameters,
    rows: Ints,
    theta: Floats,
    found: Evaluation,
    evaluate: Callable[[Ints, Floats, Floats], Evaluation],
) -> Local:
    """With the priors, and the Hessian from differences of the exact gradient."""
    size, prior = len(parameters.free), parameters.penalty(rows, theta)
    gradient = found.gradient + prior.gradient
    nudges = _NUDGE * np.eye(theta.shape[1])[parameters.free]
    owners, nudged = np.repeat(rows, size), (theta[:, None] + nudges).reshape(-1, theta.shape[1])
    states = (found.states[:, None] + _NUDGE * found.sensitivity).reshape(len(owners), -1)
    beside = evaluate(owners, nudged, states).gradient + parameters.penalty(owners, nudged).gradient
    hessian = (beside.reshape(-1, size, size) - gradient[:, None]) / _NUDGE
    return Local(found.value + prior.value, gradient, (hessian + transposed(hessian)) / 2, 1e-9)
