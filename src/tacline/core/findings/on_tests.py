"""Findings on how a procedure did in a simulation, and on searches."""

from tacline.core.findings.warned import Code

NOT_A_CANDIDATE = Code(
    "not_a_candidate",
    "unusable",
    "A procedure failed too many decisions, set TACs that could not be caught, or cannot give advice "
    "on the real data. Its figures are not those of the rule. In an `mse` that has other candidates "
    "this is serious, and the others stand.",
    "Mend the cause that the findings beside it name. `candidates` holds the shares that are allowed.",
)
NO_REAL_ADVICE = Code(
    "no_real_advice",
    "serious",
    "The procedure gives no TAC on the data that you have. For a fishery this is unusable, unless "
    "only the latest year is at fault.",
    "Supply the data that it names, or allow for their gaps or lag in the procedure. To test one on "
    "data that are still to be collected, set `candidates.real_advice` to false.",
)
DECISIONS_FAILED = Code(
    "decisions_failed",
    "serious",
    "The rule gave no TAC at some decisions, so the old one was kept. Up to 1% of them is a note.",
    "Read the cause. Most often the rule needs data more often, or sooner, than they are collected.",
)
TAC_NOT_CAUGHT = Code(
    "tac_not_caught",
    "serious",
    "The cap on the harvest rate kept a TAC from being caught. In up to 5% of replicates it is a note.",
    "Compare catches and not TACs, and bound the risk to the stock.",
)
COLLAPSE = Code(
    "stock_collapsed",
    "serious",
    "The stock fell to under 2% of unfished while the procedure ran. In up to 5% of replicates it is "
    "a note.",
    "Add an objective on risk, or make the rule more cautious.",
)
HISTORY_NOT_CAUGHT = Code(
    "history_not_caught",
    "serious",
    "The simulated stock was too small for its real catch. In up to 5% of replicates it is a note.",
    "Fit the model to the data, or raise its unfished biomass.",
)
CLOSED = Code(
    "tac_fell_to_zero",
    "serious",
    "The TAC fell to zero, and the rule cannot raise it again. If it can, or in up to 5% of "
    "replicates, it is a note.",
    "Set `limits.min_tac_t`, or bound `closure_probability`.",
)
NO_RECAPTURES = Code(
    "year_without_recaptures",
    "note",
    "A fished year had tags at liberty and no recaptures.",
    "If it is common, release more tags or lengthen the rule's window.",
)
IDLE_SCENARIO = Code(
    "scenario_without_effect",
    "serious",
    "A scenario changed nothing, so it is no test of robustness.",
    "Check its paths and years, and that the procedure reads what it changes.",
)
NOT_AS_TESTED = Code(
    "simulated_unlike_real",
    "serious",
    "The rule reads the simulated data in another form than the real ones.",
    "Give the model the real data's regions or length classes.",
)
NO_MSY = Code(
    "no_msy",
    "note",
    "The model has no equilibrium with a yield, so the statistics on MSY are null.",
    "Use a target in depletion.",
)
OBJECTIVE_MISSED = Code(
    "objective_missed",
    "unusable",
    "A search found no values that meet its objectives. If it came near, or missed only on fresh "
    "replicates, this is serious.",
    "Widen the bounds, ease an objective, or use more replicates.",
)
COARSE_PROBABILITY = Code(
    "few_replicates",
    "note",
    "There are too few replicates to meet the probability within the tolerance.",
    "Use more replicates for the final value.",
)
SEARCH_UNGUIDED = Code(
    "search_unguided",
    "serious",
    "A parameter, or the statistic aimed at, made no difference, so the value found means nothing.",
    "Drop the parameter, or see whether a limit on the TAC hides it.",
)
AT_A_BOUND = Code(
    "optimum_at_bound",
    "note",
    "The best value lies on a bound of the search.",
    "Widen the bound, unless you set it on purpose.",
)
TRIALS_NOT_RUN = Code(
    "trials_not_run",
    "note",
    "Some trials of a search could not be run.",
    "Read the cause, and narrow the bounds if it is common.",
)
UNREACHABLE = Code(
    "target_out_of_reach",
    "serious",
    "No catch, not even none, holds the stock at the target or above the limit.",
    "Check the model's recruitment and its state, or lower the target.",
)
NOT_ESTIMABLE = Code(
    "design_cannot_estimate",
    "note",
    "A tagging design cannot estimate some quantities, whose CVs are null.",
    "Release tags and fish in every region.",
)
