"""The search for the best fit, from several starts that depend on the data alone."""

from dataclasses import dataclass

import numpy as np

from tacline.core.estimators.production.laplace import ProcessError
from tacline.core.estimators.production.likelihood import Evaluation
from tacline.core.estimators.production.observation_error import ObservationError
from tacline.core.estimators.production.parameters import FIRST, PROCESS, K, Parameters, R, log_msy
from tacline.core.estimators.solver import Local, Objective, Solution, Status, minimise
from tacline.core.replicates.arrays import Floats, Ints, transposed

_RATES = (0.08, 0.3, 0.9)  # the starts' r
_PROCESS_RATES = (0.15, 0.6)
_PROCESS_SIGMAS = (0.08, 0.2, 0.02)
_YIELDS = (0.5, 0.8, 1.1, 1.5, 2.5, 6.0, 40.0)  # guesses at MSY, over the mean catch
_NARROW = 30  # past this, a change in ln K moves some ln B so far that the valley needs steering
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

    free, ends = parameters.free, starts.reshape(len(owners), -1).copy()
    # Each search's best point so far, as the solver knows it, and the path that it gave.
    best, anchor = np.full(len(ends), np.inf), ends[:, free]
    states = np.zeros((len(ends), model.catch.shape[1] + 1))
    sensitivity = np.zeros((*anchor.shape, states.shape[1]))

    def scoring(running: Ints, point: Floats) -> Local:
        at, move, theta = owners[running], point - anchor[running], ends[running]
        theta[:, free] += move
        touchy = np.abs(sensitivity[running, free.index(K)])
        if (narrow := touchy.max(1) > _NARROW).any():
            path = states[running] + (move[:, None] @ sensitivity[running])[:, 0]
            theta[narrow] = model.steered(
                at[narrow], theta[narrow], path[narrow], touchy[narrow].argmax(1)
            )
        theta = np.clip(theta, parameters.lower[at], parameters.upper[at])
        found, local = model.evaluate(at, theta, exact=False)
        better = local.value < best[running]
        kept = running[better]
        best[kept], anchor[kept], ends[kept] = local.value[better], point[better], theta[better]
        states[kept], sensitivity[kept] = found.states[better], found.sensitivity[better]
        return local

    def exact(running: Ints, point: Floats) -> Local:
        return model.evaluate(rows[running], parameters.whole(rows[running], point))[1]

    values = _settled(_minimise(scoring, parameters, owners, ends, 40)).reshape(shape[:2])
    chosen = np.arange(len(rows)) * shape[1] + best.reshape(shape[:2]).argmin(1)
    last = _minimise(exact, parameters, rows, ends[chosen], 150)
    theta = parameters.whole(rows, last.point)
    found, local = model.evaluate(rows, theta)
    return Optimum(theta, last.status, local, found, ends.reshape(starts.shape), values)


def search_process_error(model: ProcessError, rows: Ints) -> Optimum:
    parameters, years = model.parameters, model.catch.shape[1] + 1
    starts = _process_starts(parameters, rows, model.catch[rows])
    owners, flat = np.repeat(rows, starts.shape[1]), starts.reshape(-1, starts.shape[2])
    # Each search's best point so far, from which the next mode is guessed.
    best, anchor = np.full(len(flat), np.inf), flat[:, parameters.free]
    states = np.repeat(flat[:, FIRST, None], years, 1)
    sensitivity = np.zeros((*anchor.shape, years))

    def exact(running: Ints, point: Floats) -> tuple[Evaluation, Local]:
        at, theta = owners[running], parameters.whole(owners[running], point)
        shift = ((point - anchor[running])[:, None] @ sensitivity[running])[:, 0]
        found = model.evaluate(at, theta, model.mode(at, theta, states[running] + shift))
        local = _curved(model, at, theta, found)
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


def _process_starts(parameters: Parameters, rows: Ints, catch: Floats) -> Floats:
    """[row, start, place]. The less that the priors say, the more optima there can be."""
    spread = parameters.priors.get(PROCESS)
    if spread is None or (spread.sigma or 1) <= 0.5:
        rates = (0.3,) if (parameters.msy.sigma or 1) <= 0.5 else _PROCESS_RATES
        return _starts(parameters, rows, catch, rates, (1.3,))[:, :, 0]
    starts = _starts(parameters, rows, catch, _PROCESS_RATES, (1.3,))[:, :, 0]
    starts = starts[:, [0, -1, -1]]
    starts[..., PROCESS] = np.log(_PROCESS_SIGMAS)
    return np.clip(starts, parameters.lower[rows, None], parameters.upper[rows, None])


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


def _curved(model: ProcessError, rows: Ints, theta: Floats, found: Evaluation) -> Local:
    """With the priors, and the Hessian from differences of the exact gradient."""
    parameters = model.parameters
    size, prior = len(parameters.free), parameters.penalty(rows, theta)
    gradient = found.gradient + prior.gradient
    nudges = _NUDGE * np.eye(theta.shape[1])[parameters.free]
    owners, nudged = np.repeat(rows, size), (theta[:, None] + nudges).reshape(-1, theta.shape[1])
    states = (found.states[:, None] + _NUDGE * found.sensitivity).reshape(len(owners), -1)
    beside = model.evaluate(owners, nudged, states).gradient
    beside += parameters.penalty(owners, nudged).gradient
    hessian = (beside.reshape(-1, size, size) - gradient[:, None]) / _NUDGE
    return Local(found.value + prior.value, gradient, (hessian + transposed(hessian)) / 2, 1e-9)
