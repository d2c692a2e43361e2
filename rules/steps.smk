# The steps of Heller et al., in their order, as targets. Steps that share a pass over the data
# share the rule that does the work. Each docstring names the function that holds the method.


rule merging:
    """Match each gene-variant pair across the tissues: keys.rows.match_rows.

    Gives work/partitions/*/global.parquet, as global_test does: a line for each pair that is tested
    in at least min_tissues, with its number of tissues. The merged cells are not stored.
    """
    input:
        all_partitions(rules.merge.output.table),


rule global_test:
    """Each row's pooled p-value, by Pearson's test (5.1) or another: stats.paper.global_tests."""
    input:
        all_partitions(rules.merge.output.table),


rule selection:
    """The rows whose global p-value passes the genome-wide threshold: stats.paper.selection."""
    input:
        rules.decide.output.decided,


rule bh_cond_mt:
    """BH-cond-MT: BH on the conditional p-values of each gene's lead: stats.paper.calls."""
    input:
        f"{OUT}/genes.tsv",


rule bb:
    """Benjamini-Bogomolov: BH on the plain p-values at a lower level: stats.paper.calls."""
    input:
        f"{OUT}/tissue_calls.tsv",


rule table_3:
    """Table 3: for each method, the number of genes with at least k tissues called."""
    input:
        f"{OUT}/discovery_counts.tsv",
