"""Findings on the catch, indices and gene tags, which every job on a dataset gets."""

from tacline.core.findings.warned import Code

FLEET_GAP = Code(
    "catch_rows_missing",
    "serious",
    "A fleet or region has no row for some years amid its others, or for the last five years or "
    "fewer. Every reader counts that as no catch. It is a note if under 5% of a year's catch "
    "seems to be missing.",
    "Add the rows, with an estimate for a catch that is late. If nothing was caught, give a catch "
    "of 0.",
)
FLEET_SPAN = Code(
    "catch_rows_span",
    "note",
    "A fleet or region begins later than the table, or ended over five years before it does. It "
    "is serious if a fifth of the catch ended so, and no other fleet took it over.",
    "Check that it did not fish in the other years. One row with a catch of 0 says that it stopped.",
)
NO_CATCH_YEAR = Code(
    "catch_year_missing",
    "note",
    "The catch table has no row at all for some years. A job that needs them says so.",
    "Add the rows. If nothing was caught, give a catch of 0.",
)
WILD_YEAR = Code(
    "series_year_far_out",
    "serious",
    "A year of an index or of gene tags is far from the nearest years. It is still used.",
    "Look it up. If it is wrong, correct it and upload the table again.",
)
INDEX_ZERO = Code(
    "index_value_zero",
    "serious",
    "An index is 0 in some years. A rule takes that as a stock that has gone, and a fit cannot "
    "use it. It is a note in an index that is erratic or often 0.",
    "Leave the row out if 0 stands for a year without a value.",
)
WILD_CV = Code(
    "index_cv_far_out",
    "serious",
    "A CV is far from the others of its index, so that year counts for nothing or for everything "
    "wherever CVs are used.",
    "Check that it is not a percentage or a standard error.",
)
CV_LACKING = Code(
    "index_cv_lacking",
    "note",
    "An index has CVs for only some of its years.",
    "Give every year a CV, if a fit or a rule is to use them.",
)
INDEX_GAP = Code(
    "index_years_missing",
    "note",
    "An index lacks three years or more beyond its usual spacing, or ends that long before the "
    "catch.",
    "Add any values that there are.",
)
