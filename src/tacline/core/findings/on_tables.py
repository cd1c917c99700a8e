"""Findings on an upload's files and tables."""

from tacline.core.findings.warned import Code

FILES_NOT_USED = Code(
    "files_not_used",
    "note",
    "Some files or sheets were not read, as nothing shows that they hold a table.",
    "If one does, name it after its table.",
)
DATA_NOT_USED = Code(
    "data_not_used",
    "serious",
    "A file, a sheet, a column or a series seems to hold data, and is not in the dataset.",
    "Send it as the message says. If it is not wanted, name it in `ignore_files` or `ignore_columns`.",
)
TABLE_RECOGNISED = Code(
    "table_recognised",
    "note",
    "A file or a sheet was taken for a table by the words of its name and its header. It is serious "
    "if the name has a fleet or a survey that its rows lack.",
    "If it is something else, name it in the option `ignore_files`.",
)
COLUMNS_NOT_USED = Code(
    "columns_not_used",
    "note",
    "Some columns were not read.",
    "Map any that should be with the option `columns`. Naming one in `ignore_columns` ends the note.",
)
ROWS_LEFT_OUT = Code(
    "rows_left_out",
    "note",
    "Some rows were left out, such as notes, other species, or those with no value.",
    "Check the counts. An absent row of catch is not a zero, so write 0 for a year with no fishing.",
)
EMPTY_CELLS = Code(
    "empty_cells",
    "note",
    "The empty cells of a wide table of counts were taken as zero. It is serious if a last year of "
    "recaptures was left out for being empty.",
    "Write 0 where nothing was found.",
)
LAYOUT_ASSUMED = Code(
    "layout_assumed",
    "note",
    "What a row or a column stands for was taken from its shape: a fleet, a series, a class or one fish.",
    "Check it on the dataset's page.",
)
YEARS_ASSUMED = Code(
    "year_label_read",
    "note",
    "A year was read from a season such as 1995/96, or from one with a footnote.",
    "Check that a year means the same in every table. The option `season` names seasons otherwise.",
)
FOOTNOTE_DROPPED = Code(
    "footnote_dropped",
    "note",
    "A raised mark after a figure was taken for a footnote. It is serious on an age or a length, "
    "where it may mark a plus group.",
    "Check that the footnote does not change what the figure means. Write a plus group with a +.",
)
ENCODING_GUESSED = Code(
    "encoding_guessed",
    "note",
    "A file is not UTF-8, and was read as Windows-1252.",
    "If the names look wrong, save it as UTF-8 or set the option `encoding`.",
)
UNIT_ASSUMED = Code(
    "table_unit_assumed",
    "note",
    "A column's unit was taken from a title, an option or our name for the column.",
    "Put the unit in the header, as in `Catch (t)`.",
)
UNIT_IN_DOUBT = Code(
    "table_unit_in_doubt",
    "serious",
    "The size of the figures, their format or a title suggests another unit than the one that was read.",
    "Put the right unit in the header, or in the option `units`.",
)
SAMPLE_TOO_LARGE = Code(
    "ages_may_be_raised",
    "serious",
    "A sample of ages is too large to have been read. A fit would count each fish, and heed little else.",
    "Add the column `sample_size`, with each sample's effective size.",
)
FIGURES_IN_DOUBT = Code(
    "figures_may_not_be_plain",
    "serious",
    "A title or a note suggests rates, running totals or logarithms. They were read as plain figures.",
    "If they are not plain figures, send those. If they are, take the words out of the file.",
)
TOTAL_LEFT_OUT = Code(
    "total_left_out",
    "note",
    "A row or a column is the sum of others, and was left out.",
    "If it is data, name it in the option `not_totals`.",
)
TOTAL_KEPT = Code(
    "possible_total_kept",
    "note",
    "A row or a column that could be a total was kept. It is serious if catch may be counted twice.",
    "Name it in the option `totals` or `not_totals`.",
)
CATCH_IN_DOUBT = Code(
    "catch_in_doubt",
    "serious",
    "Rows that may be something else were counted as catch or releases, or discards were left out. "
    "Discards that were counted are a note.",
    "Say what counts, with the option that the message names.",
)
CATCH_TWICE = Code(
    "catch_may_be_counted_twice",
    "serious",
    "Two fleets or regions were added together, though their names or figures suggest two versions "
    "of one catch, such as the official and the estimated.",
    "List those that count in the option `fleet_columns` or `region_columns`, or for rows in `keep`.",
)
CATCH_UNKNOWN = Code(
    "catch_marked_unknown",
    "serious",
    "A fleet or region has a mark such as NA in a year when others have a catch. Every reader counts "
    "that as no catch. It is a note if under 5% of a year's catch seems to be missing.",
    "Give an estimate, or 0 if nothing was caught.",
)
GROUPS_JOINED = Code(
    "groups_joined",
    "note",
    "A column that was not read sorts the rows into groups. It is serious in an index, which may "
    "then have a false jump.",
    "Map the column to the fleet, region or series with the option `columns`, or choose with `keep`.",
)
REGION_UNMATCHED = Code(
    "region_unmatched",
    "serious",
    "A region of the catch is in no tag table. One with recaptures but no releases is a note.",
    "Check its spelling, or rename it with the option `regions`.",
)
KIN_ROWS_UNUSED = Code(
    "kin_rows_unused",
    "serious",
    "Parents that were measured and not aged cannot be used, or their key of ages is not.",
    "Send `parent_offspring` and `adult_ages` together, with the same length classes.",
)
PLUS_GROUP = Code(
    "plus_group",
    "note",
    "A class such as 17+ stands for all fish from there up. An assessment fits it so. Rules on mean "
    "length, and `age_composition`, take its fish to be of just that length or age.",
    "For those, give the classes in full if the group holds many fish.",
)
PLUS_DROPPED = Code(
    "plus_sign_dropped",
    "serious",
    "A class with a + was read without it, as it is not the last or its column has no plus group.",
    "Give those fish their own classes, or take the + out if it does not mean 'and over'.",
)
PLUS_IMPOSED = Code(
    "plus_group_imposed",
    "serious",
    "`age_plus_group` made a plus group of an age that has no +, in a table that marks others so.",
    "Write a + on each plus group, and leave `age_plus_group` out.",
)
CLASSES_POOLED = Code(
    "classes_pooled",
    "note",
    "A fit pooled some ages or lengths: beyond the model's ages, above a plus group, or into wider bins.",
    "To keep them apart, widen the model's ages or set `length_bin_cm`.",
)
