"""Expected CVs from the expected information, with no simulation."""

from dataclasses import fields

import numpy as np

from tacline.core.design.assessment import Assessment, Prediction
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.specs.base import Output
from tacline.core.stock.dynamics import as_harvest_rate, spared_to_spawn, survival

_STEP = 1e-30
_PLUS_GROUP_YEARS = 200


class Expected(Output):
    """One quantity, and how well a tagging design would estimate it."""

    name: str
    """The region, move or selectivity parameter."""
    value: float
    """The quantity's value in the model. Unit: the quantity's."""
    cv: float | None
    """The expected CV of its estimate; null if the design cannot estimate it. Unit: CV."""


class Precision(Output):
    spawning_biomass: float
    """The spawning biomass at the design's equilibrium. Unit: tonnes or spawning output."""
    spawning_biomass_cv: float | None
    """The CV of spawning biomass, from estimation and variable recruitment together; null if it
    cannot be estimated. Unit: CV."""
    estimation_cv: float | None
    """The CV of spawning biomass from estimation alone; null if it cannot be estimated. Unit: CV."""
    recruitment_cv: float
    """The CV of spawning biomass from variable recruitment alone. Unit: CV."""
    regional_spawning_biomass: list[Expected]
    """Each region's spawning biomass, with its CV from estimation alone.
    Unit: tonnes or spawning output."""
    recruit_share: list[Expected]
    """Each region's share of the recruits, with its CV from estimation alone. Unit: share."""
    movement: list[Expected]
    """Each rate of movement, with its CV from estimation alone. Unit: share per year."""
    selectivity: list[Expected]
    """Each selectivity parameter, with its CV from estimation alone. Unit: the quantity's."""
    catch_t: dict[str, float]
    """The yearly catch, by region. Unit: tonnes."""
    releases: dict[str, float]
    """The fish tagged in a year, by region. Unit: fish."""
    harvest_rate: dict[str, float]
    """The harvest rate, by fleet. Unit: share per year."""
    recaptures: float
    """The recaptures expected in a year. Unit: fish."""
    petersen_cv: float | None
    """√(overdispersion / all recaptures): the CV of abundance if all else were known. Unit: CV."""


def slopes(model: Assessment) -> Prediction:
    """Derivatives [..., parameter] with the catches known, so that the harvest rates follow."""
    steps = [model.predict(model.point + _STEP * 1j * unit) for unit in np.eye(len(model.point))]
    partial = {
        field.name: np.stack([getattr(each, field.name).imag for each in steps], axis=-1) / _STEP
        for field in fields(Prediction)
    }
    free = 1 + len(model.parameters)
    rates = -np.linalg.solve(partial["catch"][:, free:], partial["catch"][:, :free])
    return Prediction(
        **{name: d[..., :free] + d[..., free:] @ rates for name, d in partial.items()}
    )


def information(model: Assessment, found: Prediction, slope: Prediction) -> Floats:
    """Of a tag's year of recapture or none, over φ; of the region, given that; and of lengths."""
    released, total, by_total = model.released, found.recaptured.sum(3), slope.recaptured.sum(3)
    share = divide(found.recaptured, total[..., None])
    by_share = divide(
        slope.recaptured - share[..., None] * by_total[..., None, :], total[..., None, None]
    )
    fates = _information(released[..., None], total, by_total)
    fates += _information(released, 1 - total.sum(2), by_total.sum(2))
    regions = _information((released[..., None] * total)[..., None], share, by_share)
    lengths = _information(model.measured[:, None], found.lengths, slope.lengths)
    return fates / model.tagging.overdispersion + regions + lengths


def precision(model: Assessment) -> Precision:
    found, slope = model.predict(model.point), slopes(model)
    strength, axes = np.linalg.eigh(information(model, found, slope))
    informed = strength > 1e-12 * max(strength.max(), 1)

    def expected(name: str, value: float, derivative: Floats) -> Expected:
        parts = (derivative @ axes / (value or np.inf)) ** 2
        unknown = parts[~informed].sum() > 1e-10
        cv = None if unknown else np.sqrt((parts[informed] / strength[informed]).sum())
        return Expected(name=name, value=value, cv=cv)

    def of_group(group: str) -> list[Expected]:
        units = zip(model.parameters, np.eye(len(axes))[1:], strict=True)
        return [expected(p.name, p.value, p.value * unit) for p, unit in units if p.group == group]

    regions, fleets = model.model.stock.region_names, model.model.fleets
    whole = expected("", found.spawning_biomass.sum(), slope.spawning_biomass.sum(0))
    varying, returns = recruitment_cv(model), (model.released * found.recaptured.sum((2, 3))).sum()
    return Precision(
        spawning_biomass=whole.value,
        spawning_biomass_cv=None if whole.cv is None else np.hypot(whole.cv, varying),
        estimation_cv=whole.cv,
        recruitment_cv=varying,
        regional_spawning_biomass=list(
            map(expected, regions, found.spawning_biomass, slope.spawning_biomass)
        ),
        recruit_share=list(map(expected, regions, found.recruit_share, slope.recruit_share)),
        movement=of_group("movement"),
        selectivity=of_group("selectivity"),
        catch_t=dict(zip(regions, model.regional_catch, strict=True)),
        releases=dict(zip(regions, model.releases, strict=True)),
        harvest_rate={
            f.name: rate
            for f, rate in zip(
                fleets, as_harvest_rate(model.steady.harvest.rate[0], model.schedules), strict=True
            )
        },
        recaptures=model.releases.sum() * returns / (model.released.sum() or 1),
        petersen_cv=np.sqrt(model.tagging.overdispersion / returns) if returns else None,
    )


def recruitment_cv(model: Assessment) -> float:
    """Of spawning biomass, as a sum of lognormal cohorts under constant harvest rates."""
    schedules, rate, stock = model.schedules, model.steady.harvest.rate, model.model.stock
    spared = spared_to_spawn(rate, schedules)
    spawning = (model.steady.numbers * spared * schedules.spawning[:, None])[0]
    by_age, oldest = spawning.sum((0, 1)), survival(rate, schedules)[0, ..., -1]
    recruitment = stock.recruitment
    plus = np.average(oldest, weights=spawning[..., -1] + 1e-300) ** np.arange(_PLUS_GROUP_YEARS)
    share = np.r_[by_age[:-1], by_age[-1] * plus / plus.sum()] / by_age.sum()
    apart = np.abs(np.subtract.outer(np.arange(len(share)), np.arange(len(share))))
    return float(
        np.sqrt(share @ np.expm1(recruitment.sigma**2 * recruitment.autocorrelation**apart) @ share)
    )


def _information(count: Floats, chance: Floats, slope: Floats) -> Floats:
    """Σ count · 4 (d√p)ᵀ(d√p), over outcomes."""
    root = divide(slope, np.sqrt(chance)[..., None]) * np.sqrt(count)[..., None]
    root = root.reshape(-1, slope.shape[-1])
    return root.T @ root
