"""Findings on an assessment."""

from tacline.core.findings.warned import Code

FAILED = Code(
    "assessment_failed",
    "unusable",
    "The fit did not converge, cannot take the catch or give the data, or cannot fix the stock's size.",
    "Mend the cause that it names, and fit again. No other job can use this fit.",
)
CHAINS_NOT_CONVERGED = Code(
    "chains_not_converged",
    "serious",
    "The MCMC chains disagree or gave too few independent draws, so the posterior is not known. From "
    "an R-hat of 1.2 it is unusable.",
    "Raise `max_rounds`, or give priors to the parameters that it names.",
)
SIZE_UNCERTAIN = Code(
    "stock_size_weakly_known",
    "serious",
    "The data barely rule out a far larger stock, or its size was not estimated.",
    "Estimate the unfished biomass with a lognormal prior, or add data that show the effect of fishing.",
)
LATE_INDEX = Code(
    "index_starts_late",
    "serious",
    "The fit has only indices, and over a quarter of the catch was taken before they start. Its "
    "standard errors and its draws can then be far too narrow.",
    "Add ages, lengths or tags. Otherwise profile the unfished biomass, and test procedures on "
    "larger and smaller stocks too.",
)
PARAMETER_NOT_FIXED = Code(
    "parameter_not_determined",
    "serious",
    "An estimate ended on a bound, or the data cannot fix it.",
    "Hold it at a known value or give it a prior, and see in a sensitivity whether it matters.",
)
PARAMETER_NOT_INFORMED = Code(
    "parameter_set_by_prior",
    "note",
    "The data say next to nothing of a parameter, so its prior or its starting value sets it. For "
    "the unfished biomass this is serious.",
    "Check that you believe that prior or value.",
)
SIGMA_TOO_SMALL = Code(
    "sigma_from_best_fit",
    "serious",
    "A best fit makes the sigma of recruitment or of drift too small. With draws it is a note.",
    "Ask for `draws`, and use the posterior.",
)
RECRUITMENT_HELD = Code(
    "past_recruitment_held",
    "serious",
    "Recruitment varies, but the fit did not estimate it, so the standard errors are too small.",
    "Set `recruitment_years`.",
)
NO_BIAS_RAMP = Code(
    "biomass_needs_bias_ramp",
    "serious",
    "The data say little of the year classes, so the best fit's unfished biomass is over a tenth "
    "too high. With draws it is a note.",
    "Set `bias_ramp`, or use the posterior.",
)
START_NOT_UNFISHED = Code(
    "fished_before_the_start",
    "serious",
    "The model starts unfished, but over 5% of the catch on record came before its first year.",
    "Move `history.first_year` back, or give `history.start_rate`.",
)
OFF_THE_CURVE = Code(
    "recruits_off_the_curve",
    "serious",
    "The fitted year classes lie mostly to one side of the stock-recruit curve, to which a projection "
    "returns. An unfished start for a stock that was already fished does this.",
    "Give `history.start_rate`, or check steepness and natural mortality.",
)
MISFIT = Code(
    "fit_misses_data",
    "serious",
    "The residuals are larger than the data's weight allows, or have a pattern. So the model is wrong, "
    "or the standard errors are too small.",
    "Look at the report's chart of those data. Change the model, or lower their weight.",
)
ROWS_IMPOSSIBLE = Code(
    "rows_the_model_cannot_give",
    "serious",
    "The data have fish where the model expects none.",
    "Check those rows, and the model's growth, selectivity and movement.",
)
TAGS_STOP = Code(
    "recaptures_stop_early",
    "serious",
    "No tag came back after some years at liberty, where the fit expects many.",
    "If the table keeps only so many years, set `sampling.tags.max_liberty`.",
)
DATA_NOT_FITTED = Code(
    "data_not_fitted",
    "serious",
    "A whole series or table is left out of the fit, or values that bear on the stock's size are. It "
    "is a note if your weights or `max_liberty` left them out, or if they could tell nothing.",
    "Give the model the sampling that they need. To leave them out on purpose, give them a weight of 0.",
)
ROWS_NOT_FITTED = Code(
    "rows_outside_the_fit",
    "note",
    "Some rows lie outside the model's years, or have no year, and are not fitted.",
    "To use them, move `history.first_year` or `first_tac_year`.",
)
FISH_AS_INDEPENDENT = Code(
    "every_fish_counted",
    "note",
    "Ages or lengths have no sample size, so every fish counts as independent. That is nearly always "
    "too much weight. Where the residuals show it, there is a serious finding too.",
    "Give a `sample_size`, or set `francis`.",
)
CATCH_AT_THE_START = Code(
    "catch_at_start_of_year",
    "note",
    "The fit takes each year's catch before any natural mortality, which is the default. Taking it in "
    "mid-year can move the biomass by a tenth or more.",
    "Set `fishing.timing` to the share of the year at which most is caught, or to `continuous`.",
)
NOT_REWEIGHTED = Code(
    "francis_not_applied",
    "note",
    "Francis's method had too few years, or no scatter among them, to weigh some ages or lengths.",
    "Set their weight yourself, in `weights`.",
)
WEIGHTS_UNSETTLED = Code(
    "francis_unsettled",
    "serious",
    "Francis's weights did not settle, or grew without bound as the fit matched the data exactly.",
    "Set those weights yourself, in `weights`, and leave out `francis`.",
)
BETTER_RESTART = Code(
    "restart_fitted_better",
    "note",
    "A fit from scattered values beat the one from yours, and is the one shown.",
    "Start later fits from its estimates.",
)
RESTARTS_DISAGREE = Code(
    "restarts_disagree",
    "serious",
    "Under half of the restarts reached the best fit, so there may be a better one still.",
    "Compare their biomasses. Estimate fewer parameters, or give priors.",
)
RETROSPECTIVE = Code(
    "retrospective_pattern",
    "serious",
    "Each new year of data revises the biomass in the same direction, by over a fifth on average.",
    "Look for a change in catchability, mortality, selectivity or the reporting of catch.",
)
REFIT_FAILED = Code(
    "diagnostic_refit_failed",
    "note",
    "A refit for a diagnostic failed. The base fit stands.",
    "Do not read that refit's figures.",
)
IDLE_SENSITIVITY = Code(
    "sensitivity_without_effect",
    "note",
    "A sensitivity left the fitted biomass as it was.",
    "Check that it changes something that the fit reads.",
)
NO_REFERENCE_POINTS = Code(
    "fit_without_reference_points",
    "note",
    "The fitted model has no equilibrium with a yield.",
    "Check the fleets' shares and fixed catches.",
)
