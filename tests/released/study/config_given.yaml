tissues: tissues.tsv
outdir: results_given
global_test: combined
correlation: sigma.tsv
selection: gene_bh
procedure: adaptive_bh
gene_names: names.tsv
