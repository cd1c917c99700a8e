"""Findings on a procedure and its decisions."""

from tacline.core.findings.warned import Code

COMMA_IN_NUMBER = Code(
    "comma_in_number",
    "serious",
    "A formula seems to have a comma inside a number, as in `1,500` or `0,8`. It was read as two.",
    "Write `1500` or `0.8`. If you mean two numbers, put a space after the comma.",
)
OFF_SCALE = Code(
    "setting_off_scale",
    "serious",
    "A setting, or the current TAC, is far from the data that it is held against. It is unusable if "
    "it cannot be right, such as an L∞ of a fraction of the mean length.",
    "Check the units of both: cm and not mm, tonnes and not kg or kt, and the index's own scale.",
)
PERCENT_FOR_SHARE = Code(
    "percent_for_share",
    "serious",
    "A setting looks like a percentage, where a share or a factor is needed.",
    "Write 20% as 0.2.",
)
OUTSIDE_PRESET = Code(
    "outside_preset_range",
    "serious",
    "A formula has a preset's steps but no ranges, and a parameter that the preset would refuse.",
    "Mend the parameter. If you mean it, give the formula `ranges` of its own.",
)
IMPLAUSIBLE_TAC = Code(
    "implausible_tac",
    "serious",
    "The rule asks for many times, or a tiny part of, the catch and the current TAC. A TAC above the "
    "estimated biomass is unusable.",
    "Follow the steps to where the size goes wrong, and check that parameter's unit.",
)
BELOW_ZERO = Code(
    "tac_below_zero",
    "serious",
    "The rule gave a TAC below zero, which was taken as zero.",
    "Check for a percentage in place of a share. If it is meant to close the fishery, use `max(0, …)`.",
)
OFF_CYCLE = Code(
    "decision_off_cycle",
    "serious",
    "A decision falls in a year in which `start_year` and `interval` have none. An MSE of the "
    "procedure decides in other years.",
    "Leave out `decided_year`, or mend it. For a fishery, make `first_tac_year` a year of decision.",
)
START_ASSUMED = Code(
    "start_assumed",
    "note",
    "With no `start_year`, the advice was taken to be the first use, or a year of decision. It is "
    "serious if `reference_job` or `previous_job` shows otherwise.",
    "Set the procedure's `start_year` to the year of its first TAC.",
)
RULE_DEFAULT = Code(
    "rule_default",
    "note",
    "The rule ran with a default that can move a TAC by a tenth.",
    "Check that it is what was agreed, and set it if not.",
)
LENGTHS_POOLED = Code(
    "fleets_lengths_pooled",
    "note",
    "The rule pools the lengths of several fleets. It is serious if a change in who was sampled "
    "moves the latest mean length by a tenth.",
    "Set `rule.lengths.fleet`, or raise each fleet's sample to its catch.",
)
EXCEPTIONAL = Code(
    "exceptional_circumstances",
    "serious",
    "The meta-rules found exceptional circumstances, so the procedure's test may no longer hold.",
    "Read the checks, and follow your agreed process before you adopt the TAC.",
)
CLOSURE = Code(
    "closed_fishery",
    "note",
    "The current TAC is zero, so a factor or a limit that is a share means nothing.",
    "To reopen, use a rule that sets the TAC outright. Limit that TAC with `max_increase_t`.",
)
CLOSURE_LIMITED = Code(
    "closure_held_by_limits",
    "note",
    "The rule asks for no catch at all, and a limit keeps the fishery open.",
    "Follow the steps to the zero. If a closure should override the limits, set `limits.lifted_below`.",
)
INPUT_GAP = Code(
    "gap_in_rule_input",
    "note",
    "Data that the rule reads are late or miss a year, within what the rule allows.",
    "Add the data if they exist.",
)
ABSENT_AS_ZERO = Code(
    "rule_reads_absence_as_zero",
    "serious",
    "The rule took a year with no recaptures, or with no row for a fleet, as it stands. It is a note "
    "if the fleet is small or had not yet begun.",
    "Add the rows if they are only late. If nothing was caught, give a row with a zero.",
)
DATA_UNREAD = Code(
    "unread_by_rule",
    "note",
    "The procedure does not use some of the data, or a setting or step of its own.",
    "Check that you meant it to be left out.",
)
UNTAGGED_CATCH = Code(
    "catch_without_tags",
    "serious",
    "A region has catch but no tag data, so those years have no estimate.",
    "Check the region's spelling, or use an estimator that is not spatial.",
)
WEIGHTS_UNSETTLED = Code(
    "rule_weights_unsettled",
    "serious",
    "Francis's weights were still moving when the rule's assessment stopped refitting.",
    "Fit the model in an `assess` job, and give the rule the weights that it finds.",
)
INSTALLED_RULE_WARNS = Code(
    "installed_rule_warns",
    "serious",
    "An installed rule gave a warning as plain text, so its weight is not known.",
    "Read it, and see the package's own manual.",
)
