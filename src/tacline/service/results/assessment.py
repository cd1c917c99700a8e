"""An assessment as a result."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tacline.core.assessment import verdict
from tacline.core.assessment.diagnostics import Peels, Profile, Restarts
from tacline.core.assessment.estimates import (
    Estimates,
    FittedYields,
    FleetEstimate,
    ParameterValue,
    StockEstimate,
    fitted_model,
)
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.handover import handed_over
from tacline.core.assessment.mcmc.chains import AIMED_SIZE, Chains
from tacline.core.assessment.mcmc.convergence import effective_size, rhat
from tacline.core.assessment.posterior import Posterior
from tacline.core.assessment.refits import Refit
from tacline.core.assessment.reliance import reliance_notes
from tacline.core.assessment.sources.source import Fitted
from tacline.core.assessment.spec import Years
from tacline.core.findings import on_fits
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Floats
from tacline.core.review.assessed import Assessment
from tacline.core.specs.base import DataError, Output
from tacline.service.work.kind import Payload, Result

_GREATEST_RHAT, _HOPELESS_RHAT = 1.05, 1.2
_GREATEST_RHO = 0.2


class Mcmc(Output):
    """How the posterior was sampled."""

    draws: int
    """The draws that were kept. Unit: count."""
    chains: int
    """The chains that were run. Unit: count."""
    steps: int
    """The steps of each chain, after warm-up. Unit: count."""
    greatest_rhat: float
    """The greatest R-hat of any parameter. From 1.05 up, the chains have not converged. Unit: none."""
    least_ess: float
    """The least effective number of independent draws of any parameter. Unit: count."""


class Assessed(Result, StockEstimate):
    """An operating model fitted to data."""

    converged: bool
    """Whether the search reached a minimum."""
    failure: str | None
    """Why no other job may use this fit."""
    objective: float
    """The negative log-likelihood plus penalties, at the best fit. Unit: log-likelihood."""
    components: dict[str, float]
    """The parts of the objective: negative log-likelihoods and penalties, as they are weighted.
    Unit: log-likelihood."""
    parameters: dict[str, ParameterValue]
    """The estimates, by dotted path into the model. Unit: the quantity's."""
    unfished_spawning_biomass: float
    """The fitted spawning biomass with no fishing, B0. Unit: tonnes or spawning output."""
    years: list[int]
    """The years that were fitted, which each trajectory follows. Unit: year."""
    ages: list[int]
    """The model's ages, which each selectivity follows. Unit: years."""
    recruitment_years: Years | None
    """The years whose recruitment was estimated; null if none was."""
    regions: dict[str, StockEstimate]
    """The fitted stock in each region."""
    fleets: dict[str, FleetEstimate]
    """Each fleet's harvest rate and selectivity."""
    reference_points: FittedYields | None
    """The fitted MSY and the yield at the target; null if there are none."""
    fits: list[Fitted]
    """Each source of data beside its prediction, with residuals."""
    mcmc: Mcmc | None = None
    """How the posterior was sampled; null without draws."""
    restarts: Restarts | None = None
    """The fits from scattered starting values, if any were asked for."""
    retrospective: Peels | None = None
    """The refits with the last years taken off, if any were asked for."""
    profiles: dict[str, Profile] = {}
    """The likelihood profiles, by the parameter's dotted path."""
    sensitivities: list[Refit] = []
    """The refits with other assumptions. The base fit comes first."""
    bridge: list[Refit] = []
    """The refits that lead from the earlier assessment to this one, a source of data at a time."""
    operating_model: OperatingModel | None
    """What `{"job": id}` stands for: the fitted model, with its draws. Null if the fit failed."""

    def summary(self) -> Payload:
        found = {"last_year": self.years[-1], "depletion": self.depletion.value[-1]}
        stock = (
            f"Spawning biomass at {self.depletion.value[-1]:.0%} of unfished in {self.years[-1]}"
        )
        outcome = "The fit failed" if self.failure else stock
        return found | {"converged": self.converged, "failure": self.failure, "outcome": outcome}

    def as_refit(self, label: str) -> Refit:
        same = {"converged", "objective", "components", "unfished_spawning_biomass", "years"}
        return Refit(
            label=label,
            error=self.failure,
            **self.model_dump(include=same),
            **{n: getattr(self, n).value for n in ("spawning_biomass", "depletion", "recruits")},
            regional_depletion={
                name: each.depletion.value[-1] for name, each in self.regions.items()
            },
            parameters={path: each.value for path, each in self.parameters.items()},
        )

    def for_review(self) -> Assessment:
        return Assessment(
            years=range(self.years[0], self.years[-1] + 1),
            ages=range(self.ages[0], self.ages[-1] + 1),
            depletion=np.array(self.depletion.value),
            recruits=np.array(self.recruits.value),
            recruitment_years=self.recruitment_years.span if self.recruitment_years else range(0),
            selectivity={
                name: np.array([each.value for each in fleet.selectivity.values()])
                for name, fleet in self.fleets.items()
            },
        )


@dataclass
class Findings:
    """What the rounds of a job have found, beside the fit."""

    failure: str | None
    notes: list[Warned]
    chains: Chains | None = None
    posterior: Posterior | None = None
    draws: int = 0
    diagnostics: Payload = field(default_factory=dict)


def assessed(fit: Fit, found: Findings) -> Assessed:
    objective, model = fit.objective, fit.objective.model
    draws: Floats | None = None
    if found.chains and found.posterior:
        draws = found.posterior.whole(found.chains.chosen(found.draws))
    estimates, fits = Estimates(fit, draws), objective.shown(fit.point)
    parameters = estimates.parameters()
    doubts = [
        *found.notes,
        *objective.notes,
        *verdict.parameter_warnings(fit, drawn=draws is not None),
        *reliance_notes(fit),
        *verdict.misfits(fit, fits),
        *_diagnostic_warnings(found.diagnostics),
    ]
    mcmc = _mcmc(found, [*parameters.items()], doubts)
    try:
        yields = estimates.yields()
    except DataError as error:
        yields = None
        doubts.append(on_fits.NO_REFERENCE_POINTS(f"There are no reference points. {error}"))
    said = on_fits.FAILED(f"The fit failed, and no other job can use it. {found.failure}")
    failed = [said] * bool(found.failure)
    return Assessed(
        converged=fit.minimum.converged,
        failure=found.failure,
        objective=fit.minimum.local.value,
        components=objective.components(fit.point),
        parameters=parameters,
        unfished_spawning_biomass=fitted_model(fit).stock.unfished_spawning_biomass,
        years=list(objective.problem.years),
        ages=list(model.stock.ages),
        recruitment_years=objective.problem.fitting.recruitment_years,
        **dict(estimates.stock()),
        regions=estimates.regions(),
        fleets=estimates.fleets(),
        reference_points=yields,
        fits=fits,
        mcmc=mcmc,
        **found.diagnostics,
        operating_model=None if failed else handed_over(fit, draws, doubts),
    ).warn(*failed, *model.warnings, *doubts)


def _mcmc(
    found: Findings, parameters: list[tuple[str, ParameterValue]], doubts: list[Warned]
) -> Mcmc | None:
    if not ((chains := found.chains) and found.posterior):
        return None
    ratios, sizes = rhat(chains.draws), effective_size(chains.draws)
    moving = [parameters[at] for at in found.posterior.moving]
    for (_, each), ratio, size in zip(moving, ratios.tolist(), sizes.tolist(), strict=True):
        each.rhat, each.ess = ratio, size
    if (short := (ratios >= _GREATEST_RHAT) | (sizes < AIMED_SIZE)).any():
        paths = [moving[at][0] for at in np.argsort(-ratios) if short[at]]
        said = on_fits.CHAINS_NOT_CONVERGED(
            f"The chains have not converged: R-hat is up to {ratios.max():.2f}, and the effective sample "
            f"down to {sizes.min():.0f}, for {verdict.named(paths)}. Raise max_rounds, or give those priors."
        )
        doubts.append(said if ratios.max() < _HOPELESS_RHAT else said.but(level="unusable"))
    return Mcmc(
        draws=found.draws,
        chains=len(chains.points),
        steps=chains.steps,
        greatest_rhat=ratios.max(),
        least_ess=sizes.min(),
    )


def _diagnostic_warnings(found: Payload) -> Iterator[Warned]:
    if (restarts := found.get("restarts")) and 2 * restarts.at_best < len(restarts.objective):
        yield on_fits.RESTARTS_DISAGREE(
            f"Only {restarts.at_best} of {len(restarts.objective)} restarts reached the best fit."
        )
    peels = found.get("retrospective")
    if peels and abs(rho := peels.mohns_rho["spawning_biomass"] or 0) > _GREATEST_RHO:
        yield on_fits.RETROSPECTIVE(
            f"There is a retrospective pattern: Mohn's rho for spawning biomass is {rho:+.2f}."
        )
    refits = (
        *(peels.peels if peels else ()),
        *found.get("sensitivities", ())[1:],
        *found.get("bridge", ())[1:-1],
    )
    for refit in (each for each in refits if each.error):
        yield on_fits.REFIT_FAILED(f"The refit {refit.label!r} failed. {refit.error}")
    base, *varied = found.get("sensitivities", [None])
    for each in varied:
        if not each.error and np.allclose(each.spawning_biomass, base.spawning_biomass, 1e-6):
            yield on_fits.IDLE_SENSITIVITY(
                f"The sensitivity {each.label!r} has no effect on the fitted biomass."
            )
    for path, profile in found.get("profiles", {}).items():
        if lost := profile.objective.count(None):
            yield on_fits.REFIT_FAILED(f"{lost} of the fits in the profile of {path} failed.")
