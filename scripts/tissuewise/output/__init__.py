"""The text of the result tables."""

TABLES = (
    *("genes", "effects", "selected", "tissue_calls", "discovery_counts", "sharing"),
    *("qc", "correlation", "correlation_pairs", "sharing_effects", "answer", "gene_summary"),
)
"""The .tsv files of every run."""

CONTENTS, METHODS = "about_these_files.txt", "methods.txt"
