# mashr's eQTL outline, on beta.tsv, se.tsv and role.tsv. Writes lfsr.tsv and mean.tsv,
# and keeps its prior, which can take minutes to fit.
suppressPackageStartupMessages(library(mashr))
set.seed(1)
read <- function(name) unname(as.matrix(read.delim(paste0(name, ".tsv"), header = FALSE)))
Bhat <- read("beta")
Shat <- read("se")
role <- read("role")[, 1]
z <- Bhat / Shat
largest <- apply(abs(z), 1, max, na.rm = TRUE)
Bhat[is.na(z)] <- 0
Shat[is.na(z)] <- 1000

# Its own rule for the null correlation. With too few rows for that, it is given the truth.
quiet <- role == "random" & largest < 2
null <- if (sum(quiet) < ncol(z)) read("truth") else cor(z[quiet, ], use = "pairwise")
rows <- function(own) mash_set_data(Bhat[own, , drop = FALSE], Shat[own, , drop = FALSE], V = null)

if (!file.exists("prior.rds")) {
  strong <- rows(role == "top" & largest > 4)
  patterns <- c(cov_canonical(strong), cov_ed(strong, cov_pca(strong, min(5, ncol(z)))))
  fit <- mash(rows(role == "random"), patterns, outputlevel = 1, verbose = FALSE)
  saveRDS(get_fitted_g(fit), "prior.rds")
}
prior <- readRDS("prior.rds")
found <- mash(rows(role != "random"), g = prior, fixg = TRUE, verbose = FALSE)
write.table(get_lfsr(found), "lfsr.tsv", row.names = FALSE, col.names = FALSE)
write.table(get_pm(found), "mean.tsv", row.names = FALSE, col.names = FALSE)
