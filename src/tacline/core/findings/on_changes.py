"""Findings on what is changed or drawn in an operating model, and its equilibrium."""

from tacline.core.findings.warned import Code

PAST_MOVED = Code(
    "assessed_past_moved",
    "serious",
    "A change reaches into the years that were fitted or imported, so the stock no longer starts "
    "where the assessment left it. It is a note if you dated it there, or if it moves them under 2%.",
    "For the future alone, give the change a `from_year`. For all time, fit the model again with it.",
)
SET_FOR_THE_FUTURE = Code(
    "set_from_first_tac_year",
    "note",
    "A setting on a fitted or imported model holds from the first TAC year, and leaves the past as "
    "it was.",
    "Nothing. To change the past too, give a change with an earlier `from_year`, or fit again.",
)
SET_REPLACED = Code(
    "set_replaced_by_change",
    "serious",
    "The model's own `changes` replace a value that you set.",
    "Set the value in that change, or use a scenario, which acts last.",
)
IDLE_CHANGE = Code(
    "change_without_effect",
    "serious",
    "A change alters neither the stock nor its samples.",
    "Check its path and years. Scaling a zero does nothing, and a later change may undo it.",
)
BIOLOGY_WITHOUT_SIZE = Code(
    "biology_without_biomass",
    "serious",
    "Mortality, growth or maturity is changed or drawn while the unfished biomass is not, which "
    "moves recruitment and yields by over a quarter.",
    "Give the unfished biomass that an assessment finds with that biology.",
)
CHANGES_LATER = Code(
    "model_changes_later",
    "note",
    "Reference points are for the model as it stands in one year, and it differs in a later one.",
    "Set `year` to choose another.",
)
MSY_AT_THE_CAP = Code(
    "msy_at_harvest_cap",
    "serious",
    "Yield is still rising at the highest harvest rate allowed, so that cap sets MSY.",
    "Check selectivity against maturity, and steepness. Use a target in depletion in place of MSY.",
)
NO_YIELD_AT_TARGET = Code(
    "no_yield_at_target",
    "serious",
    "No harvest rate holds the stock at the target, so the figures for the target are null.",
    "Choose a target between the depletions of the yield curve.",
)
