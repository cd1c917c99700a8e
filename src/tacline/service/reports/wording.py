"""Procedures, checks and objectives in plain words."""

from collections.abc import Iterator

from tacline.core.evaluation.choosing.goals import Goal
from tacline.core.evaluation.choosing.measures import KINDS
from tacline.core.procedures.assessment_rule import AssessmentRule
from tacline.core.procedures.combined import Combined
from tacline.core.procedures.constant_catch import ConstantCatch
from tacline.core.procedures.controls import CcamlrControl, HarvestControl
from tacline.core.procedures.cpue_and_recaptures import CpueAndRecaptures
from tacline.core.procedures.formula.rule import GUARDS, Formula
from tacline.core.procedures.harvest_rate_target import HarvestRateTarget
from tacline.core.procedures.hockey_stick import HockeyStick
from tacline.core.procedures.installed import Installed
from tacline.core.procedures.limits import Limits
from tacline.core.procedures.procedure import Procedure
from tacline.core.review.checks import Check
from tacline.service.presets import with_steps

_LIMITS = {
    "max_change": "a change of at most {}",
    "max_increase": "a rise of at most {}",
    "max_decrease": "a cut of at most {}",
    "min_change": "no change under {}",
    "max_tac": "a cap of {}",
    "min_tac": "a floor of {}",
}
_SIGNALS = {"cpue": "the abundance index", "gene_tags": "gene tags", "kin": "close-kin pairs"}
_CHECKS = {
    "assessed_depletion": "Stock status in the latest assessment",
    "assessed_recruitment": "Recruitment in the latest assessment",
    "assessed_selectivity": "Selectivity in the latest assessment",
    "block_catch_against_tac": "Catch against the TAC, over its years",
    "catch_against_tac": "Catch against the TAC",
    "cpue": "CPUE",
    "events": "Event",
    "fit": "Fit of the model",
    "indicator_pattern": "The indicators taken together",
    "missing_input": "Late or missing data",
    "nominal_cpue": "Nominal CPUE",
    "procedure_tested": "Use of the procedure as tested",
}


def tonnes(value: float) -> str:
    return f"{value:,.1f} t" if value >= 1 or not value else f"{value:.2g} t"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def span(first: int, last: int) -> str:
    return f"{first} to {last}" if last > first else str(first)


def rule_words(procedure: Procedure) -> str:
    match rule := procedure.rule:
        case HarvestRateTarget():
            return (
                f"Harvest-rate target. It moves the TAC to bring the harvest rate, estimated from "
                f"tags over {counted(rule.window, 'year')}, to {rule.target:.4g}."
            )
        case HockeyStick():
            return (
                f"Hockey stick. It aims at a harvest rate of {rule.target:.4g}, estimated from tags. "
                f"That falls once the biomass is under {rule.trigger_biomass_t:,.0f} t, and is zero "
                f"at {rule.limit_biomass_t:,.0f} t."
            )
        case CpueAndRecaptures():
            return (
                f"CPUE and recaptures. It raises the TAC as CPUE passes {rule.cpue_target:.4g}, and "
                f"cuts it as tag returns pass {rule.recapture_target:.4g} a year."
            )
        case Combined():
            signals = " and ".join(dict.fromkeys(_SIGNALS[term.source] for term in rule.terms))
            return (
                f"A rule of {counted(len(rule.terms), 'term')}, which moves the TAC with {signals}."
            )
        case ConstantCatch():
            if rule.tac_t is None:
                return "Constant catch. The TAC stays as it is."
            return f"Constant catch of {tonnes(rule.tac_t)}."
        case AssessmentRule():
            return f"A refitted assessment. {_control_words(rule.control)}"
        case Formula():
            return _formula_words(rule, procedure.limits)
        case Installed():
            return f"The installed rule “{rule.name}”, from {rule.package} {rule.version}."


def _control_words(control: CcamlrControl | HarvestControl) -> str:
    if isinstance(control, CcamlrControl):
        return (
            f"The CCAMLR rule takes the catch that leaves {100 * control.target:g}% of the stock "
            f"in {counted(control.years, 'year')}, with at most a {100 * control.risk:g}% chance "
            f"of a fall under {100 * control.limit:g}%."
        )
    rate = f"{control.rate:.4g}" if control.rate else f"{control.msy_multiple:g} times that at MSY"
    return (
        f"The harvest rate is {rate}. It falls once the stock is under {100 * control.trigger:g}% "
        f"of unfished, and is zero at {100 * control.limit:g}%."
    )


def _formula_words(rule: Formula, limits: Limits) -> str:
    """A formula has no name, but one with a preset's steps can borrow that."""
    if not (preset := with_steps(rule.steps)):
        return f"A rule written as a formula, in {counted(len(rule.steps), 'step')}."
    theirs = Procedure.model_validate(preset.spec)
    assert isinstance(theirs.rule, Formula)
    given = {key: value for key, value in theirs.rule.parameters.items() if value is not None}
    rest = {"parameters", "descriptions", "indicators", *GUARDS}
    # Its description may give figures, which hold only for its own settings.
    if (
        given.items() <= rule.parameters.items()
        and theirs.rule.model_dump(exclude=rest) == rule.model_dump(exclude=rest)
        and theirs.limits == limits
    ):
        return f"The {preset.name} formula. {preset.description.partition('. ')[0].rstrip('.')}."
    return f"The {preset.name} formula, with settings other than the preset's."


def limit_words(procedure: Procedure) -> dict[str, str]:
    """By field, for each limit that has a size."""
    return {
        name: _LIMITS[name.removesuffix("_t")].format(
            f"{size:,.10g} t" if name.endswith("_t") else f"{100 * size:.10g}%"
        )
        for name, size in procedure.limits
        if name.removesuffix("_t") in _LIMITS and size is not None
    }


def terms_of_use(procedure: Procedure) -> Iterator[str]:
    """Its interval, limits and smoothing, in sentences."""
    every = "every year" if procedure.interval == 1 else f"every {procedure.interval} years"
    yield f"It sets a TAC {every}."
    limits = "; ".join(limit_words(procedure).values())
    yield f"Limits: {limits}." if limits else "It has no limits."
    if trigger := procedure.limits.lifted_below:
        which = "a cut" if trigger.lifts == "cuts" else "change"
        named = getattr(procedure.rule, "descriptions", {}).get(trigger.step)
        step = f"“{named}”" if named else f"the {trigger.step.replace('_', ' ')}"
        yield f"There is no limit on {which} while {step} is below {trigger.value:,.10g}."
    if smoothing := procedure.smoothing:
        yield (
            f"The TAC is cut by {100 * (1 - smoothing.factor):.4g}% in "
            f"{span(smoothing.from_year, smoothing.until_year)}, fading to no cut in "
            f"{smoothing.end_year}."
        )


def check_words(check: Check) -> str:
    words = _CHECKS.get(check.name) or capital(check.name.replace("_", " "))
    return f"{words}: {check.subject}" if check.subject not in (None, "all") else words


def statistic_words(goal: Goal) -> str:
    """Without a model, whose years are known only once there is an MSE."""
    measure = goal.measure
    level = f"{100 * measure.level:g}%" if measure.level else None
    words = KINDS[measure.name].words.format(
        mid="the middle year",
        final="the last year",
        first=measure.years[0],
        span=span(measure.years[0], measure.years[-1]),
        limit=level or "the limit",
        target=f"a stock of {level}" if level else "the target",
    )
    if measure.unit == "chance":
        return words
    summary = f"percentile {100 * measure.quantile:g}" if measure.quantile else "mean"
    return f"{words} ({'median' if measure.quantile == 0.5 else summary})"
