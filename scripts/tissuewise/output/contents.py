"""The page in a results folder that says what each of its files is."""

from collections.abc import Collection

from tissuewise.output import CONTENTS, METHODS

_FILES = {
    "The answer. Report these.": {
        "gene_summary.tsv": "Each gene: its called tissues, and whether its effects differ",
        "answer.tsv": "Each gene in each tissue: the call, and the effect",
        "contrasts.tsv": "Each contrast and gene: whether the effect changes with the condition",
        "sharing_effects.tsv": "Each pair of tissues: how far their effects agree",
    },
    "The report, unless only the tables were asked for.": {
        "report.html": "The answer, its figures and any warnings, in one page",
        "figures": "The report's figures",
        METHODS: "A paragraph on this run for a paper, with its references",
    },
    "The procedure of Heller et al., and other calls beside it. These are not the answer.": {
        "genes.tsv": "Each selected gene. Its n_calls and tissues are BH-cond-MT's",
        "effects.tsv": "Each tissue of a selected gene's lead variant",
        "selected.tsv": "Each selected gene-variant pair",
        "tissue_calls.tsv": "Each tissue of a selected pair",
        "discovery_counts.tsv": "Genes by their number of calls, as in that paper's Table 3",
        "sharing.tsv": "The genes that BH-cond-MT calls in both of two tissues",
        "comparison.tsv": "Pooled and hierarchical testing, as in Peterson et al.",
        "pooled_discoveries.tsv": "What pooled testing finds",
    },
    "Checks and records.": {
        "summary.json": "Counts, warnings, settings, versions and the inputs' checksums",
        "qc.tsv": "Each tissue's lines, and why any were left out",
        "correlation.tsv": "The tissues' correlation where there is no signal",
        "correlation_pairs.tsv": "The same by pair, with its error",
        "global": "The pooled test of every gene-variant pair",
        "regions.parquet": "The points of the report's regional plots",
        "gene_names.parquet": "The genes' names",
        "work": "Intermediate files and logs. Safe to delete",
    },
}
NAMES = [*(name for files in _FILES.values() for name in files), CONTENTS]
_MADE_APART = ("report.html", "figures", METHODS, "work")


def contents(published: Collection[str]) -> bytes:
    lines = ["Results of tissuewise. Its manual's page docs/outputs.md defines every column."]
    for heading, files in _FILES.items():
        present = (name for name in files if name in published or name in _MADE_APART)
        lines += ["", heading, *(f"  {name:24}{files[name]}" for name in present)]
    return "".join(f"{line}\n" for line in lines).encode()
