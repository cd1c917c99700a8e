"""The close-kin model written straight from its equations, and fitted by SciPy."""

import numpy as np
from scipy.optimize import minimize


def plain_population(spec, parameters, more=None):
    """Numbers and mortality [year, age] from ln R̄, each year's ξ, the first χ and each later ζ.

    `more` is added to log recruitment: in each year, and for each older age of the first year.
    """
    years, ages = len(parameters) // 2, np.arange(spec.first_age, spec.last_age + 1)
    shocks, logits = parameters[1 : 1 + years], np.cumsum(parameters[1 + years :])
    yearly = (spec.most_mortality * np.exp(logits) + spec.least_mortality) / (1 + np.exp(logits))
    old = np.maximum(ages - spec.senescence_age, 0) / (spec.last_age - spec.senescence_age)
    mortality = yearly[:, None] + old * (spec.last_age_mortality - yearly[:, None])
    numbers, deviation, rho = (
        np.zeros((years, len(ages))),
        shocks[0],
        spec.recruitment_autocorrelation,
    )
    later, earlier = more or (np.zeros(years), 0)
    for year in range(years):
        if year:
            deviation = rho * deviation + np.sqrt(1 - rho**2) * shocks[year]
            numbers[year] = older(numbers[year - 1], mortality[year - 1])
        numbers[year, 0] = np.exp(parameters[0] + deviation - spec.recruitment_sigma**2 / 2)
        numbers[year, 0] *= np.exp(later[year])
        if not year:
            numbers[0, 1:] = numbers[0, 0] * np.exp(earlier - np.cumsum(mortality[0, :-1]))
            numbers[0, -1] /= 1 - np.exp(-mortality[0, -1])
    return numbers, mortality


def older(fish, mortality):
    alive, result = fish * np.exp(-mortality), np.zeros_like(fish)
    result[..., 1:] = alive[..., :-1]
    result[..., -1] += alive[..., -1]
    return result


def plain_age_shares(key, replicate, year, length_class):
    for apart in range(100):
        aged = key.aged[
            replicate, (key.length_class == length_class) & (abs(key.year - year) <= apart)
        ]
        if aged.any():
            return aged.sum(0) / aged.sum()
    return np.zeros(key.aged.shape[2])


class PlainFit:
    def __init__(self, spec, observations, replicate=0):
        self.spec, self.replicate = spec, replicate
        self.parents, self.siblings = observations.parent_offspring, observations.half_siblings
        self.first = self.siblings.labels.min()
        self.years = self.siblings.labels.max() - self.first + 1 + spec.projection_years
        self.ogive = spec.output_at(np.arange(spec.first_age, spec.last_age + 1))
        cohort, captured, age = self.parents.labels.T
        self.output_then = spec.output_at(age - (captured - cohort)) * (cohort < captured)
        for at in np.flatnonzero(self.parents.by_length):
            place = replicate, captured[at], self.parents.length_class[at]
            shares = plain_age_shares(self.parents.adult_ages, *place)
            then = np.arange(len(shares)) - (captured[at] - cohort[at])
            self.output_then[at] = max(shares @ spec.output_at(then), 1e-30)

    def population(self, parameters):
        return plain_population(self.spec, parameters)

    def output(self, parameters):
        return self.population(parameters)[0] @ self.ogive

    def objective(self, parameters):
        spec, years = self.spec, self.years
        numbers, mortality = self.population(parameters)
        output = numbers @ self.ogive
        shared, parents = np.zeros((years, years)), np.zeros_like(numbers)
        for year in range(years):
            shared[:, year] = parents @ self.ogive / output[year]
            parents[year] = numbers[year] * self.ogive / output[year]
            parents = older(parents, mortality[year])
        shared *= 4 * spec.sibling_q * spec.sibling_retention
        total = 0
        for table, chance in (
            (self.parents, 2 * self.output_then / output[self.parents.labels[:, 0] - self.first]),
            (self.siblings, shared[*(self.siblings.labels - self.first).T]),
        ):
            pairs, compared = table.pairs[self.replicate], table.comparisons[self.replicate]
            total -= pairs @ np.log(chance) + (compared - pairs) @ np.log1p(-chance)
        total += (parameters[1 : 1 + years] ** 2).sum() / spec.recruitment_sigma**2 / 2
        total += (parameters[1 + years] - spec.first_logit_mean) ** 2 / spec.first_logit_sd**2 / 2
        steps = parameters[2 + years : 1 + 2 * years]
        return total + steps @ steps / spec.mortality_sigma**2 / 2

    def solve(self, extra=0):
        start = np.zeros(1 + 2 * self.years + extra)
        start[0], start[1 + self.years] = np.log(3e5), self.spec.first_logit_mean
        return minimize(
            self.objective, start, method="L-BFGS-B", options={"ftol": 1e-12, "maxfun": 10**6}
        )


class PlainWideFit(PlainFit):
    """Standard normal shocks follow: the mean's steps on and back, and the earlier years' ξ."""

    def population(self, parameters):
        spec, years, earlier = self.spec, self.years, len(self.ogive) - 1
        own, onward, back, shocks = np.split(
            parameters, np.cumsum([1 + 2 * years, years - 1, earlier])
        )
        rho, deviations = spec.recruitment_autocorrelation, [own[1]]
        for shock in spec.recruitment_sigma * shocks:
            deviations.append(rho * deviations[-1] + np.sqrt(1 - rho**2) * shock)
        before = spec.recruitment_drift * np.cumsum(back) + deviations[1:] - own[1]
        after = spec.recruitment_drift * np.cumsum([0, *onward])
        return plain_population(spec, own, (after, before))

    def objective(self, parameters):
        shocks = parameters[1 + 2 * self.years :]
        return super().objective(parameters) + shocks @ shocks / 2

    def solve(self):
        return super().solve(self.years - 1 + 2 * (len(self.ogive) - 1))
