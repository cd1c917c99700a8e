"""The adults of the close-kin model (Hillary, Preece and Davies 2019, appendix).

Fish are followed in groups: one for each age in the first year, and one for each later year's
recruits. A group's log number is then linear in recruitment and in the yearly mortalities. Total
reproductive output (TRO) and the chance of half-siblings are both weighted sums over the groups,
so one routine gives the derivatives of both.

The parameters are ln R̄, then ε for each year, then χ for each year. Where the first year's ages
are estimated, there follows an ε for each group that recruited before it, oldest first.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.replicates.arrays import Floats, Ints, row_dot


@dataclass(frozen=True)
class Sums:
    """Each is over the groups in one year, of their numbers times a weight."""

    year: Ints  # [sum]
    weight: Floats  # [sum, group]


class Population:
    def __init__(self, spec: CloseKin, years: int) -> None:
        self.spec, self.years = spec, years
        ages = np.arange(spec.first_age, spec.last_age + 1)
        self._initial = len(ages)  # the groups that are there in the first year, oldest first
        # [year, group]: the index into `ages`, negative before the group recruits.
        age = np.arange(years)[:, None] + len(ages) - 1 - np.arange(len(ages) - 1 + years)
        self.output = spec.output_at(age + spec.first_age)
        self.logits = slice(1 + years, 1 + 2 * years)  # where χ is among the parameters
        self._earlier = len(ages) - 1 if spec.first_year_ages == "estimated" else 0
        self._deviation = 1 + np.maximum(-age[0], 0)  # [group]: where its ε is
        self._deviation[: self._earlier] = self.logits.stop + np.arange(self._earlier)

        ageing = np.clip((ages - spec.senescence_age) / (spec.last_age - spec.senescence_age), 0, 1)
        old = np.where(age >= 0, ageing[np.clip(age, 0, len(ages) - 1)], 0)
        self._exposure: Floats = (
            age >= 0
        ) - old  # [year, group]: the share of Z that is that year's
        # The first year's older groups are taken to have met its mortality all along.
        first_age = np.maximum(age[0], 0)
        lived_old = (np.cumsum(ageing) - ageing)[first_age]
        self._first_exposure = first_age - lived_old
        self._constant = -spec.last_age_mortality * (lived_old + np.cumsum(old, 0) - old)
        self._constant[:, 0] -= np.log(-np.expm1(-spec.last_age_mortality))
        self._constant -= spec.recruitment_sigma**2 / 2

        self._before = np.tri(years, k=-1)  # [year, year of Z]
        # [group, parameter]: the slope of its log recruits.
        self._recruited_by = np.eye(self.logits.stop + self._earlier)[self._deviation]
        self._recruited_by[:, 0] = 1

    def prior(self) -> tuple[Floats, Floats]:
        """The parameters' mean and precision. ln R̄ is free."""
        spec, identity, lag = self.spec, np.eye(self.years), np.eye(self.years, k=-1)
        rho = spec.recruitment_autocorrelation
        shocks = (identity - rho * lag) / (spec.recruitment_sigma * np.sqrt(1 - rho**2))
        steps = (identity - lag) / spec.mortality_sigma
        shocks[0, 0], steps[0, 0] = 1 / spec.recruitment_sigma, 1 / spec.first_logit_sd
        mean = np.zeros(self.logits.stop + self._earlier)
        mean[self.logits] = spec.first_logit_mean
        precision = block_diag([0.0], shocks.T @ shocks, steps.T @ steps, np.eye(self._earlier))
        if not spec.has_papers_form:
            at = np.r_[1 : 1 + self.years, self.logits.stop : len(mean)]
            precision[np.ix_(at, at)] = np.linalg.inv(self._recruitment_covariance())
        return mean, precision

    def _recruitment_covariance(self) -> Floats:
        """Of every ε: the paper's process, about a mean that walks both ways from the first year."""
        spec, year = self.spec, np.r_[: self.years, -self._earlier : 0]
        about_mean = spec.recruitment_autocorrelation ** np.abs(year[:, None] - year)
        shared_steps = np.minimum.outer(abs(year), abs(year)) * (np.outer(year, year) > 0)
        return spec.recruitment_sigma**2 * about_mean + spec.recruitment_drift**2 * shared_steps

    def mortality(self, point: Floats) -> tuple[Floats, Floats]:
        """Z [replicate, year], and its derivative in χ."""
        share = expit(point[:, self.logits])
        span = self.spec.most_mortality - self.spec.least_mortality
        return self.spec.least_mortality + span * share, span * share * (1 - share)

    def sums(self, older: Ints, younger: Ints) -> Sums:
        """Each year's TRO; then, for pairs of years, the later TRO weighted by the earlier φ."""
        weight = np.concatenate([self.output, self.output[older] * self.output[younger]])
        return Sums(np.concatenate([np.arange(self.years), younger]), weight)

    def numbers(self, point: Floats, mortality: Floats) -> Floats:
        """[replicate, year, group]"""
        past = (self._before * -mortality[:, None]).reshape(-1, self.years)
        logs = (past @ self._exposure).reshape(len(point), *self._constant.shape)
        logs += self._constant
        start = point[:, :1] + point[:, self._deviation] - mortality[:, :1] * self._first_exposure
        logs += start[:, None]
        return np.exp(logs, out=logs)

    def gradient(self, by_log_numbers: Floats, mortality_slope: Floats) -> Floats:
        """[replicate, parameter], from the slopes [replicate, year, group] in ln `numbers`."""
        by_group = np.ones(self.years) @ by_log_numbers
        exposed = row_dot(self._before.T @ by_log_numbers, self._exposure)
        exposed[:, 0] += by_group @ self._first_exposure
        gradient = by_group @ self._recruited_by
        gradient[:, self.logits] = -exposed * mortality_slope
        return gradient

    def logs(self, point: Floats, sums: Sums) -> tuple[Floats, Floats]:
        """The logarithms [replicate, sum], and their derivatives [replicate, sum, parameter]."""
        years, (mortality, slope) = self.years, self.mortality(point)
        shares = self.numbers(point, mortality)[:, sums.year]
        shares *= sums.weight
        totals = shares.sum(2)
        shares /= totals[..., None]

        jacobian = np.empty((*totals.shape, point.shape[1]))
        jacobian[..., 0] = 1
        jacobian[..., 1] = shares[..., self._earlier : self._initial].sum(2)
        jacobian[..., self.logits.stop :] = shares[..., : self._earlier]
        jacobian[..., 2 : 1 + years] = shares[..., self._initial :]
        exposed = shares @ self._exposure.T
        exposed *= np.arange(years) < sums.year[:, None]
        exposed[..., 0] += shares @ self._first_exposure
        np.multiply(exposed, -slope[:, None], out=jacobian[..., self.logits])
        return np.log(totals), jacobian
