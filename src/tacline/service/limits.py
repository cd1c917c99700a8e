"""The sizes past which a request is refused. All are well above real use."""

MAX_YEAR_SPAN = 150
MAX_TAG_REGIONS = 12
# Years times regions; a spatial fit's memory grows with the square of it.
MAX_TAG_SITES = 600
MAX_CATCH_REGIONS = 200
MAX_FAULTS_LISTED = 100
MAX_REPLICATES = 20_000
# Years of tagging times regions in a simulation, which holds a block of such tables at once.
MAX_SIMULATED_SITES = 240
MAX_JOB_CPU_HOURS = 24
