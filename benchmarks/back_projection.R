# Starts from exits by surveillance::backprojNP, for each smoothing. Called by back_projection.py.
suppressMessages(library(surveillance))
paths <- commandArgs(trailingOnly = TRUE)
numbers <- function(line) as.numeric(strsplit(line, " ")[[1]])
lines <- readLines(paths[1])
smoothings <- numbers(lines[1])
out <- file(paths[2], "w")
for (first in seq(2, length(lines), 2)) {
  exits <- sts(observed = matrix(numbers(lines[first])))
  for (k in smoothings) {
    control <- list(k = k, eps = rep(1e-3, 2), B = -1, verbose = FALSE, eq3a.method = "C")
    seconds <- system.time(found <- backprojNP(exits, numbers(lines[first + 1]), control))
    writeLines(paste(c(seconds[["user.self"]], upperbound(found)), collapse = " "), out)
  }
}
close(out)
