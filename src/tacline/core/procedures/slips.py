"""Slips of unit and scale: in a procedure's settings, and in the TAC that comes of them."""

from collections.abc import Iterator

import numpy as np

from tacline.core.data.observations import Lengths, Observations
from tacline.core.estimators.gene_tags import abundance
from tacline.core.estimators.production.fit import ProductionFit
from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.procedures.combined import Combined
from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.formula.scales import Scale
from tacline.core.procedures.levels import Level, is_linf, levels
from tacline.core.procedures.procedure import Decision, Procedure
from tacline.core.procedures.signals.index import IndexInput
from tacline.core.procedures.terms.term import Switched
from tacline.core.replicates.arrays import Floats

# How many times under the data's median, and over their largest, a level may be. Each leaves room
# for a stock that is far from its target, and none for a factor of 1,000.
_ROOM = {
    "catch": (100, 100),
    "tonnes": (100, 300),
    "biomass": (5, 500),
    "recaptures": (20, 20),
    "gene_tags": (20, 20),
}
_INDEX_ROOM, _LARGEST_RATIO = (10, 5), 5
_LONGEST_MEAN_CM = 300
# The size from which a term's setting is more likely a percentage.
_PERCENT_FROM = {"weight": 10, "threshold": 0.5, "least_growth": 0.5, "most_growth": 0.5}
_TOO_LARGE, _TOO_LARGE_IF_LIMITED, _TOO_SMALL = 5, 20, 100  # times the catch and the current TAC


def setting_slips(procedure: Procedure, seen: Observations) -> Iterator[Warned]:
    for path, value, most in _shares(procedure):
        if abs(value) >= most:
            yield on_rules.PERCENT_FOR_SHARE(
                f"{path} is {value:g}, and was used as it is. For {value:g}%, write {value / 100:g}."
            )
    if (smoothing := procedure.smoothing) and smoothing.factor < 0.5:
        yield on_rules.PERCENT_FOR_SHARE(
            f"smoothing.factor is {smoothing.factor:g}, which cuts the TAC by "
            f"{1 - smoothing.factor:.0%}. It is the share that is kept."
        )
    lengths = lengths_read(procedure, seen)
    if lengths and (mean := _mean_and_longest(lengths)[0]) > _LONGEST_MEAN_CM:
        yield on_rules.OFF_SCALE(
            f"The fish measured average {mean:,.0f} cm. Are the lengths in mm?"
        )
    for level in levels(procedure):
        if level.scale != "length":
            yield from off_scale(level, seen)
        elif lengths and level.value:
            yield from _off_length(level.path, level.value, lengths)


def lengths_read(procedure: Procedure, seen: Observations) -> Lengths | None:
    for source in procedure.rule.sources():
        kind, _, fleet = source.partition(".")
        if kind == "lengths" and seen.has(source):
            lengths = seen.require_lengths(fleet or None)
            return lengths if lengths.values.any() else None
    return None


def _shares(procedure: Procedure) -> Iterator[tuple[str, float, float]]:
    """Settings whose bounds let a percentage through, each with the size that suggests one."""
    if isinstance(rule := procedure.rule, Formula):
        yield from ((f"rule.catch.fleets.{n}", x, 10) for n, x in rule.catch.fleets.items())
    if not isinstance(rule, Combined):
        return
    if rule.kin:
        yield "rule.kin.rebuilding", rule.kin.rebuilding, 20
    for term in rule.terms:
        for name, most in _PERCENT_FROM.items():
            given = getattr(term, name, 0)
            value = max(given.below, given.above, key=abs) if isinstance(given, Switched) else given
            yield f"rule.terms.{term.name}.{name}", value, most


def off_scale(level: Level, seen: Observations) -> Iterator[Warned]:
    path, value, scale, may_be = level
    if not value or value < 0:
        return
    if scale == "share":
        if value > 2:
            words = f"{path} is {value:g}, but it is held against a share."
            said = on_rules.PERCENT_FOR_SHARE(f"{words} For {value:g}%, write {value / 100:g}.")
            yield said.but(level="unusable")
        return
    if scale == "ratio":
        if value > _LARGEST_RATIO:
            words = f"{path} is {value:g}, but it is held against a ratio, which is 1 at its base."
            yield on_rules.PERCENT_FOR_SHARE(f"{words} For {value:g}%, write {value / 100:g}.")
        return
    words, data = _data(scale, seen)
    if not data.size:
        return
    under, over = _ROOM[scale] if isinstance(scale, str) else _INDEX_ROOM
    under *= 10 if may_be == "low" else 1
    small = may_be != "small" and value * under < min(np.median(data), data[-1])
    if small or (may_be != "large" and value > over * data.max()):
        yield on_rules.OFF_SCALE(
            f"{path} is {value:,.10g}, but {words} runs from {data.min():,.6g} to "
            f"{data.max():,.6g}. Are they in the same unit?"
        )


def _data(scale: Scale, seen: Observations) -> tuple[str, Floats]:
    """Its words, and its yearly values that are above zero."""
    if isinstance(scale, IndexInput):
        if scale.reference_from:
            return f"{scale.words}, over its mean in the reference years,", np.ones(1)
        words, series = scale.words, seen.series.get(str(scale.series))
    elif scale == "recaptures":
        words, series = "the yearly count of recaptures", seen.recaptures
    elif scale == "gene_tags":
        words, series = "the abundance from gene tags", seen.gene_tags and abundance(seen.gene_tags)
    else:
        words, series = "the yearly catch (t)", seen.catch
    if not (series and series.years):
        return words, np.zeros(0)
    values = np.nansum(series.values[0].reshape(len(series.years), -1), 1)
    return words, values[values > 0]


def _mean_and_longest(lengths: Lengths) -> tuple[float, float]:
    fish = lengths.values[0].sum(0)
    return float(fish @ lengths.length_cm / fish.sum()), float(lengths.length_cm[fish > 0].max())


def _off_length(path: str, value: float, lengths: Lengths) -> Iterator[Warned]:
    (mean, longest), linf = _mean_and_longest(lengths), is_linf(path)
    said = on_rules.OFF_SCALE(
        f"{path} is {value:g} cm, but the fish measured average {mean:.3g} cm, and the longest is "
        f"{longest:g} cm. Is one of them in mm?"
    )
    if value > 5 * longest or (linf and mean > 2 * value):
        yield said.but(level="unusable")
    elif mean > (1 if linf else 5) * value:
        yield said


def outcome_slips(
    procedure: Procedure, seen: Observations, decision: Decision, current_tac: float
) -> Iterator[Warned]:
    """Of one replicate. A limit may hide a slip, so the TAC before limits counts too."""
    steps = {step.name: float(step.value[0]) for step in decision.steps}
    tac, wanted, catch = steps["tac"], steps["proposed_tac"], _data("catch", seen)[1]
    asked = f"The rule asks for {wanted:,.6g} t" + " before limits" * (wanted != tac)
    biomass = _biomass(decision)
    if max(tac, wanted) > biomass:
        said = on_rules.IMPLAUSIBLE_TAC(
            f"{asked}. A TAC of {max(tac, wanted):,.6g} t is {max(tac, wanted) / biomass:.3g} times "
            f"the estimated biomass of {biomass:,.0f} t, and no harvest rate can be over 1."
        )
        yield said.but(level="unusable") if tac > biomass else said
    elif usual := [x for x in (current_tac, *catch[-1:]) if x]:
        most = catch.max(initial=current_tac)
        what = "the current TAC" if most == current_tac else "the largest catch on record"
        if wanted > most * (_TOO_LARGE if tac > _TOO_LARGE * most else _TOO_LARGE_IF_LIMITED):
            yield on_rules.IMPLAUSIBLE_TAC(f"{asked}, which is {wanted / most:,.1f} times {what}.")
        elif 0 < wanted * _TOO_SMALL < min(usual):
            what = "the current TAC" if min(usual) == current_tac else "the last catch"
            yield on_rules.IMPLAUSIBLE_TAC(f"{asked}, which is under 1% of {what}.")
    if tac and not wanted:
        yield on_rules.CLOSURE_LIMITED(f"{asked}, and the limits keep the TAC at {tac:,.6g} t.")
    lifts = procedure.limits.lifted_below
    if lifts and lifts.value > 1 and 0 < 20 * steps[lifts.step] < lifts.value:
        yield on_rules.OFF_SCALE(
            f"limits.lifted_below.value is {lifts.value:g}, but {lifts.step} is "
            f"{steps[lifts.step]:.3g}, so the limits are lifted. Are they in the same unit?"
        )


def _biomass(decision: Decision) -> float:
    """The largest that the rule estimated could be caught; infinite if it made no such estimate."""
    found = [each.value[0] for each in decision.estimates if each.quantity == "exploitable_biomass"]
    found += [f.biomass.values[0, -1] for f in decision.sound_fits if isinstance(f, ProductionFit)]
    return float(max((each for each in found if each > 0), default=np.inf))
