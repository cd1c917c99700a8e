"""Findings on the estimators: tags, kin, CPUE, ages and production models."""

from tacline.core.findings.warned import Code

DEFAULTS = Code(
    "estimator_defaults",
    "note",
    "Settings of an estimator that can move a TAC by a tenth were left to their defaults.",
    "Check each against what you know of the stock, and state it.",
)
NOT_USED = Code(
    "data_not_in_estimate",
    "note",
    "An estimate could not use some rows. It is serious where they are over a tenth of the fish "
    "or sets.",
    "Check that the reason is true of them.",
)
OUTLIERS = Code(
    "outlying_records",
    "serious",
    "Some records are far from the rest. They are still in the estimate.",
    "Look each up. If it is wrong, correct it and upload the table again.",
)
ON_A_BOUND = Code(
    "estimator_on_bound",
    "serious",
    "A parameter ended on a bound, so the bound and not the data set it. It is a note where only "
    "the intervals suffer.",
    "Widen the bound, fix the parameter, or give it a prior.",
)
UNDETERMINED = Code(
    "estimate_poorly_determined",
    "serious",
    "The data say little about the estimate, or fit quite another one nearly as well.",
    "Add data or a prior, and do not rely on the best estimate alone.",
)
LEANS_ON_PRIORS = Code(
    "estimate_leans_on_priors",
    "note",
    "The data say little about some years, whose estimates come from the priors.",
    "Do not read a trend into those years.",
)
AGAINST_PRIOR = Code(
    "estimate_against_prior",
    "serious",
    "The data pull an estimate away from its prior.",
    "Check the prior and its unit, and try a wider one.",
)
NARROW = Code(
    "estimator_intervals_too_narrow",
    "serious",
    "The data are sparser, more scattered or more correlated than the intervals allow for. A mild "
    "case is a note.",
    "Raise `overdispersion` or `sigma`, or add process error.",
)
IMPLAUSIBLE_RATE = Code(
    "harvest_rate_implausible",
    "serious",
    "A fit has nearly all of the stock caught in one year. If it has more than all, this is "
    "unusable.",
    "Check the catch, its unit, and the settings that the message names.",
)
NOT_UNFISHED = Code(
    "production_start_doubtful",
    "serious",
    "A production model is held to start at or near its unfished level, but the data suggest that "
    "fishing began before the catch table does, and that this matters.",
    "Add the earlier catches, or give `initial_depletion` a lower value or a wider prior.",
)
TAGS_VANISH = Code(
    "tag_returns_off_with_liberty",
    "serious",
    "Recaptures fall faster or more slowly with time at liberty than the tag model's settings "
    "allow, which biases its harvest rates.",
    "Check the settings that the message names.",
)
NO_TAGS_BACK = Code(
    "no_tags_recaptured",
    "serious",
    "A fished year or region has no recaptures, so its harvest rate is estimated as very low. It "
    "is a note where recaptures are few anyway.",
    "Check that the recaptures are complete. Give a closed season a catch of 0.",
)
IDLE_SETTING = Code(
    "tag_setting_without_effect",
    "note",
    "A setting or a column of the tags makes no difference to this fit.",
    "Check its years, or the setting that it needs.",
)
NO_MATCH = Code(
    "gene_tags_without_match",
    "note",
    "A year of gene tags has no match, and so no estimate.",
    "Tag or scan more fish.",
)
IMPOSSIBLE_PARENTS = Code(
    "impossible_parents",
    "note",
    "Some parents were too young or were caught too soon, and are left out. Over 5% of the pairs "
    "is serious.",
    "Check their ages, and that `output` and `first_age` are those of your stock.",
)
SETS_READ = Code(
    "sets_read_one_way",
    "note",
    "The sets could be read in two ways, and one was chosen.",
    "Give the setting that the message names, if you meant the other.",
)
IDLE_TERM = Code(
    "cpue_term_dropped",
    "note",
    "A term or a level of a CPUE standardisation explains nothing of its own.",
    "Nothing, or leave it out of `fixed` or `random`.",
)
DOUBTFUL_YEAR = Code(
    "cpue_year_doubtful",
    "serious",
    "A year's standardised CPUE does not measure abundance, as it has no catch or cannot be told "
    "from another factor.",
    "Merge areas or drop the factor, or leave the year out with `drop_years`.",
)
AGES_POOLED = Code(
    "age_samples_pooled",
    "note",
    "Samples of several regions or years were pooled for an age composition.",
    "Set `region`, or give the aged fish their years.",
)
NO_AGES = Code(
    "year_without_age_composition",
    "serious",
    "A year with lengths has no age composition. The figures at the top are those of the last "
    "year that has one.",
    "Supply what the message names, or use a growth method.",
)
GROWTH_MISFIT = Code(
    "age_mixture_misfit",
    "serious",
    "The growth of an age composition does not explain the lengths.",
    "Check `growth` and the unit of the lengths, or use the `key`.",
)
AGED_AT_RANDOM = Code(
    "aged_fish_taken_as_random",
    "note",
    "The aged fish are taken as a random sample. It is serious where that moves a proportion by "
    "over 0.05.",
    "Set `aged_by_length` if they were picked by length.",
)
CATCH_SPLIT = Code(
    "catch_split_by_shares",
    "serious",
    "An assessment has several fleets, and some catch names none of them.",
    "Name the fleets in the catch table, or check that each `share` holds for all years.",
)
MALES_SPAWN = Code(
    "spawners_are_males",
    "serious",
    "Spawning biomass is that of the first sex, which is named as male.",
    "List the females first, or set `spawning_sexes`.",
)
