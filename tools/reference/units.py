"""The units that a description may state. It ends with one of them, as in `Unit: tonnes.`"""

import re

UNITS = {
    "tonnes": "Metric tonnes. A catch or a TAC is that of one year.",
    "tonnes per year": "A yield that is taken every year.",
    "tonnes or spawning output": "Spawning biomass. It is in tonnes, unless an `age_based` biology "
    "gives a relative `spawning_output`, when it is in the unit of that.",
    "tonnes or relative output": "What one fish adds to spawning biomass.",
    "tonnes or catch_unit": "Tonnes, or multiples of the production model's `catch_unit` if it has one.",
    "kg": "Kilograms.",
    "kg at 1 cm": "The weight in kg that the length-weight curve gives at a length of 1 cm.",
    "cm": "Centimetres.",
    "cm or years": "Centimetres if the curve is `by` length, and years if it is `by` age.",
    "metres": "Metres.",
    "length class": "A length in any unit, or the number of a bin. It is only matched between tables.",
    "year": "A year's name, such as 2030. A fishing season is named for one of its calendar years.",
    "years": "A length of time, or an age.",
    "month": "From 1 for January to 12 for December.",
    "days": "Days.",
    "seconds": "Seconds.",
    "per year": "An instantaneous rate, such as M, or a slope on the log scale.",
    "share": "A fraction: 0.2 is 20%.",
    "share per year": "A yearly fraction, such as a harvest rate: 0.05 is 5% a year. It is not an "
    "instantaneous rate such as F.",
    "share of unfished": "Depletion, which is biomass over its unfished level: 1 is unfished, and "
    "0.2 is 20% left.",
    "probability": "A chance, from 0 to 1.",
    "ratio": "One value over another in the same unit: 1 is equal.",
    "relative weight": "Only its size against the others counts, so they need not sum to 1.",
    "CV": "A standard deviation over the mean, as a fraction: 0.2 is 20%.",
    "log scale": "A value or a spread of natural logarithms.",
    "logit scale": "A value or a spread of ln(p / (1 − p)).",
    "log-likelihood": "Natural logarithms of likelihood. Lower is a better fit.",
    "standard errors": "Multiples of a standard error.",
    "count": "A number of things.",
    "place from 0": "A position in a list, whose first entry is 0.",
    "fish": "Single fish, and never thousands.",
    "fish per year": "Single fish in each year.",
    "weighted adults": "Adult fish, each counted by its relative reproductive output.",
    "tags per tonne": "Fish tagged for each tonne of catch.",
    "catch per effort": "Kilograms or fish, for each hook or each cluster of a trotline.",
    "the index's": "The scale of the index of abundance, whatever that is.",
    "the index's or fish": "The index's scale in a CPUE term, and single fish in a gene-tag term.",
    "index per tonne or fish": "The index's scale, over tonnes of biomass or over fish.",
    "the statistic's": "That of the statistic which is named, as `Statistics` gives it.",
    "the quantity's": "That of whatever is described: the parameter, step or column that is named, or "
    "the field that holds this object.",
    "none": "A pure number, such as a factor, a power, a correlation or a seed.",
}


def parted(description: str) -> tuple[str, str | None]:
    """The words on one line, and the unit that they end with."""
    text = " ".join(description.split())
    found = re.fullmatch(r"(.*) Unit: ([^.]+)\.", text)
    return (found[1], found[2]) if found else (text, None)
