"""The sizes past which a request is refused. All are well above real use."""

MAX_JSON_BYTES = 30 * 10**6
MAX_JSON_DEPTH = 32
# Parsed, a number takes 32 bytes and a list or object twice that, however short its text.
MAX_JSON_VALUES = 4_000_000
MAX_JSON_CONTAINERS = 1_500_000
# In any request but a dataset's rows.
MAX_LIST_ITEMS = 20_000
MAX_OBJECT_FIELDS = 2_000
# Bodies over this size are worked on one at a time.
LARGE_BODY_BYTES = 10**6
MAX_UNPACKED_BYTES = 500 * 10**6
MAX_WORKBOOK_CELLS = 10**7
WORKBOOK_MEMORY_BYTES = 2 * 10**9
WORKBOOK_SECONDS = 120
MAX_COLUMNS = 500
MAX_ROW_CHARACTERS = 100_000
MAX_ROWS_READ = 2_000_000
MAX_ROWS_KEPT = 500_000
MAX_YEAR_SPAN = 150
MAX_TAG_REGIONS = 12
# Years times regions; a spatial fit's memory grows with the square of it.
MAX_TAG_SITES = 600
MAX_CATCH_REGIONS = 200
MAX_FAULTS_LISTED = 100
MAX_REPLICATES = 20_000
# Years of tagging times regions in a simulation, which holds a block of such tables at once.
MAX_SIMULATED_SITES = 240
# Capture years times cohorts times ages, likewise.
MAX_SIMULATED_KIN_ROWS = 120_000
# The square of regions times ages, times a rough count of the parameters.
MAX_DESIGN_SIZE = 6_000_000
MAX_JOB_CPU_HOURS = 24
MAX_JOB_MEMORY_BYTES = 10**9
MAX_JOB_STORED_BYTES = 20 * 10**9
MAX_RESULT_VALUES = 4_000_000
# The API builds every year of every scenario before it accepts a job.
MAX_CHECK_SECONDS = 20
MAX_IMPORT_FILES = 2000
MAX_IMPORT_FILE_BYTES = 150 * 10**6
MAX_IMPORT_LINES = 1_500_000  # in one file, or in a configuration with all that it includes
MAX_IMPORT_CELLS = 10_000_000  # in one array, such as years by seasons by areas by ages
MAX_IMPORT_RUNS = 50
MAX_IMPORT_DRAWS = 2000
