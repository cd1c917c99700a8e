"""Findings on an operating model and the real data of its history."""

from tacline.core.findings.warned import Code

MISFIT = Code(
    "model_misfits_data",
    "serious",
    "The model could not have given the real data, so simulated data will jump where they take over.",
    "Fit the model to those data, or mend its size, selectivity or growth. `model_checks` has the figures.",
)
UNCHECKED = Code(
    "model_not_checked",
    "note",
    "The model could not be held against some real data.",
    "Read the cause, and mend it if a procedure reads those data.",
)
UNBOUNDED = Code(
    "stock_size_unbounded",
    "serious",
    "The catches have hardly touched the model's stock, so for all the index shows it may be far too large.",
    "Add data that tell the stock's size, or test on a smaller stock too.",
)
STARTS_COLLAPSED = Code(
    "collapsed_before_first_tac",
    "serious",
    "The stock is under 2% of unfished when the procedure starts. In up to 5% of replicates it is a note.",
    "Fit the model to the data, or raise its unfished biomass.",
)
OTHER_CATCH = Code(
    "history_unlike_catch",
    "serious",
    "The history does not take the catch that the dataset has. It is a note if what it leaves out "
    "before its start is under a tenth of the catch, or if it starts fished.",
    "Start the history with the catch, and let the dataset give it.",
)
SAMPLED_UNLIKE_REAL = Code(
    "schedule_unlike_real",
    "serious",
    "The model collects some data more or less often than you do, or goes on with a series that has ended.",
    "Set the value that it names, or fit the model again. If you plan that change, it is as you meant.",
)
SAMPLING_TAKEN = Code(
    "sampling_from_data",
    "note",
    "A fit took the spacing, size or length classes of future samples from the real ones.",
    "If you will collect them otherwise, set the value that it names, in the request or on the fitted model.",
)
NOT_SAMPLED = Code(
    "real_data_not_sampled",
    "note",
    "The dataset has a kind of data that the model does not simulate.",
    "Add it to `sampling` if a procedure is to read it.",
)
DATA_SPAN = Code(
    "data_and_history_differ",
    "note",
    "Some real data start before the model's history, or end before or after it.",
    "Set `first_tac_year` to the year after your data. For data that are only late, set their `next_year`.",
)
STANDS_IN = Code(
    "simulated_data_stand_in",
    "serious",
    "Simulated tags or catch fill a part of the history that the dataset lacks.",
    "Add the real rows, or set `first_tac_year` to the year after your data.",
)
INDEX_STOPS = Code(
    "index_stops_with_fleet",
    "serious",
    "The index's fleets have no part of the TAC, so it has no value in a projection.",
    "Set its `survey`, or name a fleet that goes on fishing.",
)
STARTING_TAC = Code(
    "starting_tac",
    "note",
    "The TACs on record were filled in or passed over. It is serious if the first decision starts "
    "from a catch that is over a tenth from the last TAC.",
    "Complete the `tac` table, or set `history.current_tac`.",
)
DRAWS_UNUSED = Code(
    "draws_not_used",
    "serious",
    "Some of a model's uncertainty has no effect. It is a note for a job that never takes draws.",
    "Remove the change that sets the value, or estimate the value with a prior.",
)
OWN_VALUE = Code(
    "own_value_outside_draws",
    "serious",
    "The job takes the model's own value of a parameter, which lies outside its draws.",
    "Set the value to the middle of its draws.",
)
ILLEGAL_CATCH = Code(
    "yield_includes_illegal_catch",
    "serious",
    "An equilibrium yield has to cover the model's illegal catch too.",
    "Take that catch off the yield before you use it as a TAC.",
)
BEST_FIT_ALONE = Code(
    "best_fit_alone",
    "serious",
    "The fit had no draws, so a projection takes the stock as known and understates its risks. It is "
    "a note if the last spawning biomass has a CV under 0.2, or if the job is an equilibrium.",
    "Fit again with `draws` before you quote a risk or tune to one.",
)
ASSUMED_UNFISHED = Code(
    "fit_assumes_unfished_start",
    "serious",
    "The request did not say how the stock began, so it starts unfished. It is a note if the first "
    "catch is under half of the largest, as in a fishery that was just starting.",
    "Give `history.first_year` if it was unfished then, or else `history.start_rate`.",
)
ASSUMED_SHARE = Code(
    "fit_assumes_fleet_shares",
    "note",
    "The fleets' parts of future TACs are those of the last three years' catch. It is serious if the "
    "catch could not tell, so that a fleet was given 1.",
    "Give each fleet its `share`.",
)
ASSUMED_REGIONS = Code(
    "fit_assumes_regions",
    "note",
    "The regions were pooled, or no fish moves between them.",
    "Give `stock.regions` and `stock.movement`, and see whether the answer changes.",
)
ASSUMED_SELECTIVITY = Code(
    "fit_assumes_selectivity",
    "serious",
    "A fleet's selectivity was neither given nor fitted. It is a note if it was set to maturity and "
    "there are no tags, which scale the stock by it.",
    "Give the model its fleets, or fit their ages or lengths.",
)
ASSUMED_INDEX = Code(
    "fit_assumes_index",
    "note",
    "The request did not say which fish an index follows, or how noisy it is.",
    "Give `sampling.indices`.",
)
ASSUMED_TAGS = Code(
    "fit_assumes_no_tag_loss",
    "serious",
    "Every tag is taken to stay on a living fish and be reported. Any loss makes the stock seem too large.",
    "Give the tags' `reporting_rate`, `tag_survival` and `shedding_rate`.",
)
ASSUMED_SIGMA = Code(
    "fit_assumes_recruitment_sigma",
    "note",
    "The variation of recruitment was not given. It is serious if a projection then has none.",
    "Give `stock.recruitment.sigma`.",
)
