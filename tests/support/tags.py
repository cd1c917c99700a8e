"""A plain tag model, written straight from the equations, to simulate from and check against."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from tacline.core.data.observations import Catch, Observations, Tags
from tacline.core.estimators.brownie.spec import Brownie

FIRST_YEAR = 2000


def cell_chances(spec, rate, movement, year, region, reporting=None):
    """p[year, region] for one cohort. `rate` has a row for the first release year too."""
    chances = np.zeros_like(rate)
    alive = np.eye(rate.shape[1])[region]
    for later in range(year + 1, len(rate)):
        liberty = later - year
        if spec.max_liberty and liberty > spec.max_liberty:
            break
        alive = alive @ movement * np.exp(-spec.natural_mortality)
        kept = 1 - (1 - np.exp(-spec.shedding_rate * liberty)) ** spec.tags_per_fish
        reported = spec.reporting_rate if reporting is None else reporting[later]
        chances[later] = alive * spec.tag_survival * kept * rate[later] * reported
        alive = alive * (1 - rate[later])
    return chances


def simulate(spec, rate, movement, released, rng, closed=(), reporting=None):
    """Observations from true rates [replicate, year, region]; `closed` lists (year, region)."""
    count, years, regions = rate.shape
    released = np.broadcast_to(released, rate.shape).astype(float)
    catch = np.full(rate.shape, 100.0)
    rate = rate.copy()
    for year, region in closed:
        rate[:, year, region] = catch[:, year, region] = 0
    recaptured = np.zeros((count, years, regions, years, regions))
    for b, t, r in np.ndindex(rate.shape):
        p = cell_chances(spec, rate[b], np.asarray(movement), t, r, reporting).ravel()
        draw = rng.multinomial(int(released[b, t, r]), [*p, 1 - p.sum()])
        recaptured[b, t, r] = draw[:-1].reshape(years, regions)
    names = tuple("ABCDEF"[:regions])
    return Observations(
        tags=Tags(FIRST_YEAR, names, released, recaptured), catch=Catch(FIRST_YEAR, catch, names)
    )


def random_rates(rng, count, years, means, sigma):
    means = np.asarray(means)
    return expit(np.log(means / (1 - means)) + sigma * rng.normal(size=(count, years, len(means))))


def negative_log_likelihood(spec, tags, rate, movement):
    """Of replicate 0, with `rate` for each year after the first."""
    rate = np.vstack([np.zeros(rate.shape[1]), rate])
    total = 0.0
    for t, r in np.ndindex(tags.released.shape[1:]):
        p = cell_chances(spec, rate, movement, t, r)
        seen = tags.recaptured[0, t, r] * (p > 0)
        never = tags.released[0, t, r] - tags.recaptured[0, t, r, t].sum() - seen.sum()
        total -= (seen[seen > 0] * np.log(p[seen > 0])).sum() + never * np.log(1 - p.sum())
    return total / spec.overdispersion


def differences(function, point, step=1e-5):
    """Central differences, with the point's axis last."""
    shifts = step * np.eye(len(point))
    return np.stack([(function(point + s) - function(point - s)) / (2 * step) for s in shifts], -1)


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6)


def check_derivatives(model, row, logit, log_odds, rng):
    """A likelihood's derivatives up to the third, against finite differences."""
    size = len(logit)
    weights = rng.normal(size=(1, size, size))
    weights += weights.transpose(0, 2, 1)

    def at(point):
        return model.expand(row, point[None, :size], point[None, size:])

    def gradient(point):
        found = at(point)
        return np.r_[found.gradient[0], found.sensitivity(weights).move_gradient[0]]

    point = np.r_[logit, log_odds]
    more = at(point).sensitivity(weights)
    close(gradient(point), differences(lambda p: at(p).value[0], point))
    hessian = differences(gradient, point)
    close(at(point).hessian[0], hessian[:size, :size])
    close(more.cross_hessian[0], hessian[:size, size:])
    close(more.move_hessian[0], hessian[size:, size:])
    close(
        np.r_[more.trace_by_logit[0], more.trace_by_move[0]],
        differences(lambda p: (at(p).hessian * weights).sum(), point),
    )


def slow_laplace(spec, tags, mean, sigma, movement):
    """The Laplace approximation and the rates at its mode, by SciPy and numerical derivatives."""
    shape = (len(tags.years) - 1, len(tags.regions))

    def joint(effect):
        rate = expit(mean + effect.reshape(shape))
        prior = (effect**2).sum() / (2 * sigma**2) + effect.size * np.log(sigma)
        return negative_log_likelihood(spec, tags, rate, movement) + prior

    def gradient(effect):
        return differences(joint, effect, 1e-4)

    mode = minimize(joint, np.zeros(np.prod(shape)), jac=gradient, options={"gtol": 1e-6}).x
    value = joint(mode) + np.linalg.slogdet(differences(gradient, mode, 1e-3))[1] / 2
    return value, expit(mean + mode.reshape(shape))


def brownie(**settings):
    return Brownie(**{"natural_mortality": 0.13, "reporting_rate": 0.9, **settings})
