"""The sizes past which a request is refused. All are well above real use."""

MAX_YEAR_SPAN = 150
MAX_TAG_REGIONS = 12
# Years times regions; a spatial fit's memory grows with the square of it.
MAX_TAG_SITES = 600
MAX_CATCH_REGIONS = 200
MAX_FAULTS_LISTED = 100
