"""Phrases that the report and the terminal share."""

from tissuewise.base.errors import Notice
from tissuewise.output.summary import Summary

LOCI_POINTER = Notice(
    code="no_loci",
    message="Each variant stands alone, so one signal counts once for every variant in LD with it. "
    "To group variants, set loci to a BED file, a table, or windows: --config loci=1Mb",
    settings={"loci": "1Mb"},
)

NOT_COMPARED = {
    "one_tissue": "only one tissue tested the variant",
    "no_effect_sizes": "under two tissues give an effect with a standard error, on one scale",
}
"""Each `differ_note` in words."""

NOT_SHRUNK = {
    "few_genes": "under 10 selected genes or loci have effects to learn a prior from",
    "no_effect_sizes": "the files give signs or test statistics, and no effect sizes",
    "some_rows": "the files hold only some of the tests, and a prior must be learned from all",
    "unknown_correlation": "this global test leaves the tissues' correlation unknown",
    "earlier_release": "these results are from a release that did not shrink them",
}
"""Each `why_not` of a summary's `shrinkage`, in words."""

VERDICTS = (("undecided", "under half"), ("called", "called, but under half"))
"""By whether a tissue is called, and then by whether it is `under_half`."""


def how_to_name(run: Summary) -> str:
    """For a name that was not found, in a run whose genes have none."""
    if run.config.get("gene_names") or run.words.unit != "gene":
        return ""
    return (
        "This run knows its genes only by the files' IDs. To find them by name, set gene_names in "
        "the config to a GTF file, or to a table of IDs and names, and run again. "
    )


def verdict(called: bool, other: bool, under_half: bool) -> str:
    return "called, another signal" if other else VERDICTS[called][under_half]


def count(n: int, noun: str) -> str:
    return f"1 {noun}" if n == 1 else f"{n:,} {noun}s"
