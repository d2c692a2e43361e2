# The defaults. README.md in this folder explains each key.
tissues: null # the GEUVADIS example
outdir: results

global_test: pearson
alternative: two-sided
correlation: null
min_tissues: 1

selection: bonferroni
selection_level: 0.05
n_tests: null # the rows seen

call: null # cond_gene, or cond_mt for thresholded files
procedure: bh
alpha: 0.05
compare: false
row_tables: true

contrasts: null
baseline: null

loci: null
gene_names: null
after: null
match_ids: normalised
palindromic: keep

partitions: null # from the size of the input
keep_intermediates: true
memory_mb: 1500

simulation_size: full
seed: 1
