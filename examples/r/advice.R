# Advice from a Tacline service, for a folder with releases.csv, recaptures.csv and catch.csv:
#
#     Rscript advice.R ../macquarie
#
# It needs install.packages("httr"), which brings jsonlite.

service <- Sys.getenv("TACLINE_URL", "http://127.0.0.1:8000")
key <- Sys.getenv("TACLINE_API_KEY")

# One call. A list of rows comes back as a data frame, and a refusal stops with its faults.
tacline <- function(verb, path, ...) {
  headers <- httr::add_headers(if (nzchar(key)) c(Authorization = paste("Bearer", key)))
  reply <- httr::VERB(verb, paste0(service, "/v1/", path), headers, ...)
  text <- httr::content(reply, "text", encoding = "UTF-8")
  if (httr::http_error(reply)) stop(text, call. = FALSE)
  jsonlite::fromJSON(text)
}

folder <- commandArgs(trailingOnly = TRUE)[1]
tables <- c("releases", "recaptures", "catch")
files <- sapply(tables, simplify = FALSE, function(table) {
  httr::upload_file(file.path(folder, paste0(table, ".csv")))
})
dataset <- tacline("POST", "datasets", body = c(name = "from R", files), encode = "multipart")

request <- list(
  kind = "advice",
  dataset = dataset$id,
  procedure = list(preset = "macquarie-mp1"),
  tac_year = 2018,
  current_tac = 450
)
# Without digits = NA, jsonlite rounds every number to four decimals.
body <- jsonlite::toJSON(request, auto_unbox = TRUE, digits = NA)
job <- tacline("POST", "jobs", httr::content_type_json(), body = body)

while (job$status %in% c("queued", "running")) {
  job <- tacline("GET", paste0("jobs/", job$id, "?wait=30"))
}
if (job$status != "succeeded") stop("The job ", job$status, ". ", job$error, call. = FALSE)

rows <- function(table) tacline("GET", paste0("jobs/", job$id, "/tables/", table))
for (words in tacline("GET", paste0("jobs/", job$id, "/result"))$warnings) message("Warning: ", words)
print(tail(rows("estimate_by_year")[c("year", "harvest_rate", "harvest_rate_se")]))
cat(sprintf("TAC: %.6f t\n", rows("summary")$tac))
