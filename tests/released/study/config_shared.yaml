tissues: tissues.tsv
outdir: results_shared
global_test: combined
correlation: estimate
selection: gene_bh
procedure: adaptive_bh
gene_names: names.tsv
