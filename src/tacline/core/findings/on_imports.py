"""Findings on another program's assessment."""

from tacline.core.findings.warned import Code

NOT_CONVERGED = Code(
    "source_not_converged",
    "serious",
    "The imported run may not have converged.",
    "Fit it again in its own program, and import that.",
)
DIFFERS = Code(
    "import_differs_from_source",
    "serious",
    "Our model does not repeat the source's spawning biomass, or its depletion over the draws.",
    "Read `comparison`, and judge whether the gap matters to your objectives.",
)
OTHER_BENCHMARKS = Code(
    "import_benchmarks_differ",
    "note",
    "Our MSY or unfished biomass is not the one that the source reports. It is serious where they "
    "differ by over a tenth.",
    "Check which of them your objectives mean, and restate a target if need be.",
)
NO_UNCERTAINTY = Code(
    "import_without_uncertainty",
    "serious",
    "The imported stock is taken as known, so risks come out too small.",
    "Send the run's MCMC or covariance too, or import several runs with weights.",
)
DOUBTFUL_DRAWS = Code(
    "import_draws_doubtful",
    "serious",
    "The draws may not be those of the source's posterior.",
    "Send all the files of the MCMC, and check that it converged.",
)
THINNED = Code(
    "import_draws_thinned",
    "note",
    "Only some of the draws or chains are kept.",
    "Nothing, unless you need the far tails.",
)
FILE_NOT_USED = Code(
    "import_file_not_used",
    "note",
    "A file or a run that was sent is not used.",
    "Do as the message says, if you meant it to be.",
)
DATA_LEFT_OUT = Code(
    "import_data_left_out",
    "note",
    "Some of the run's data are not imported. The model does not rest on them.",
    "If a procedure needs them, upload them as a later version of the dataset.",
)
INDEX_NOT_SIMULATED = Code(
    "import_index_not_simulated",
    "note",
    "An index of the run is not simulated.",
    "For a procedure that reads it, give the model its `sampling`.",
)
CHOSEN = Code(
    "import_choice",
    "note",
    "The run could be read in more than one way, and one was chosen.",
    "Check the choice.",
)
DISCARDS = Code(
    "import_catch_has_discards",
    "note",
    "Catches and TACs include the discards that die. Over a tenth of the catch is serious.",
    "Take the discards off a TAC that applies to landings.",
)
RELEASES_LEFT_OUT = Code(
    "source_left_out_releases",
    "serious",
    "The source left some tag releases out of its own fit.",
    "List them in a time step, and fit the run again.",
)
SIGMA_ASSUMED = Code(
    "import_sigma_assumed",
    "serious",
    "The run says too little of how recruitment varies, so a value is assumed. Risks depend on it.",
    "Set `stock.recruitment.sigma`.",
)
