# The outline of mashr's eQTL vignette, on top.tsv, random.tsv and sizes.tsv. Writes the lfsr of the
# top rows and the posterior means of those in lines.tsv, and keeps its prior, which takes minutes.
suppressPackageStartupMessages(library(mashr))
set.seed(1)
errors <- 1 / sqrt(scan("sizes.tsv", quiet = TRUE))
read <- function(name) as.matrix(read.delim(paste0(name, ".tsv"), header = FALSE))
top <- read("top")
random <- read("random")

# An untested cell gets no effect and a huge error, as mashr's authors advise.
prepared <- function(z, null = diag(length(errors))) {
  Shat <- t(replicate(nrow(z), errors))
  Bhat <- z * Shat
  Bhat[is.na(z)] <- 0
  Shat[is.na(z)] <- 1000
  mash_set_data(Bhat, Shat, V = null)
}

null <- estimate_null_correlation_simple(prepared(na.omit(random)))
if (!file.exists("prior.rds")) {
  whole <- na.omit(top)
  strong <- prepared(whole[rowSums(abs(whole) > 4.5) > 0, ], null)
  patterns <- c(cov_canonical(strong), cov_ed(strong, cov_pca(strong, 5)))
  fit <- mash(prepared(random, null), patterns, outputlevel = 1, verbose = FALSE)
  saveRDS(get_fitted_g(fit), "prior.rds")
}
posterior <- function(z) mash(prepared(z, null), g = readRDS("prior.rds"), fixg = TRUE, verbose = FALSE)
write.table(get_lfsr(posterior(top)), "lfsr.tsv", row.names = FALSE, col.names = FALSE)
if (file.exists("lines.tsv")) {
  write.table(get_pm(posterior(read("lines"))), "mean.tsv", row.names = FALSE, col.names = FALSE)
}
cat(format(packageVersion("mashr")))
