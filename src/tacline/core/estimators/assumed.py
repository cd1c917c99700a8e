"""The estimators' defaults that can move a TAC by a tenth, in words."""

from collections.abc import Callable
from typing import Any

from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.estimators.gene_tags import GeneTagAbundance
from tacline.core.estimators.kin.index import KinIndex
from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.estimators.production.spec import Production
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.specs.base import Spec

# Each estimator's name, and by field what its default takes for granted.
ASSUMED: dict[type[Spec], tuple[str, dict[str, str]]] = {
    Brownie: (
        "tag model",
        {
            "reporting_rate": "every recaptured tag is reported",
            "tag_survival": "every fish survives tagging",
            "shedding_rate": "no tag is shed",
            "tags_per_fish": "each fish has two tags",
            "mixing_years": "tagged fish have mixed by the next year",
            "spatial": "any regions are one pool",
        },
    ),
    Production: (
        "production model",
        {
            "initial_depletion": "the stock is unfished when the catch table begins",
            "model": "production peaks at half the unfished biomass",
            "process_sigma": "biomass follows the curve exactly",
        },
    ),
    CloseKin: (
        "close-kin model",
        {
            "output": "output at age is like southern bluefin's",
            "first_age": "fish are adults from age 6",
            "least_mortality": "adults' mortality is at least 0.05",
            "most_mortality": "adults' mortality is at most 0.4",
            "sibling_q": "the chance of half-siblings has a factor of 0.9",
            "sibling_retention": "70% of half-siblings are found",
        },
    ),
    KinIndex: ("kin index", {"first_age": "fish can be parents from age 1"}),
    GeneTagAbundance: ("gene-tag estimate", {"window": "the last 5 years stand for the present"}),
    Standardisation: (
        "standardisation",
        {
            "fixed": "vessel, month and area have fixed effects",
            "random": "the interactions of year, area and month are random",
            "delta_share": "a tenth of the mean CPUE is added before logarithms are taken",
        },
    ),
}


def default_notes(spec: Any, is_stated: Callable[[str], bool]) -> list[Warned]:
    """One note for all the fields of an estimator that nobody stated; none for another spec."""
    for kind, (name, fields) in ASSUMED.items():
        if not isinstance(spec, kind):
            continue
        idle = {"tags_per_fish"} if isinstance(spec, Brownie) and not spec.shedding_rate else ()
        if left := [f"{fields[f]} ({f})" for f in fields if f not in idle and not is_stated(f)]:
            return [
                on_estimates.DEFAULTS(f"By default, the {name} assumes that {'; '.join(left)}.")
            ]
    return []
