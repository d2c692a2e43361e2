"""What a run's rows and calls are named, in the report and on the terminal alike."""

from dataclasses import dataclass

from tissuewise.base.typedefs import Json
from tissuewise.stats.paper.calls import CALLS

LOCI_POINTER = (
    "Each variant stands alone, so one signal counts once for every variant in LD with it. "
    "To group variants, set loci to a BED file, a table, or windows: --config loci=1Mb"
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


@dataclass(frozen=True)
class Nouns:
    row: str
    rows: str
    unit: str
    units: str

    @property
    def has_leads(self) -> bool:
        return self.unit != "variant"

    def counted(self, n: int) -> str:
        return f"{n:,} {self.unit if n == 1 else self.units}"


def nouns(summary: Json) -> Nouns:
    has_genes = any("gene" in file["columns"] for file in summary["inputs"])
    if has_genes or any("gene" in row for row in summary["sheet"]):
        return Nouns("gene-variant pair", "gene-variant pairs", "gene", "genes")
    unit = ("locus", "loci") if summary["config"]["loci"] else ("variant", "variants")
    return Nouns("variant", "variants", *unit)


def how_to_name(summary: Json) -> str:
    """For a name that was not found, in a run whose genes have none."""
    if summary["config"].get("gene_names") or nouns(summary).unit != "gene":
        return ""
    return (
        "This run knows its genes only by the files' IDs. To find them by name, set gene_names in "
        "the config to a GTF file, or to a table of IDs and names, and run again. "
    )


def verdict(called: bool, other: bool, under_half: bool) -> str:
    return "called, another signal" if other else VERDICTS[called][under_half]


def calls_made(summary: Json) -> list[str]:
    """Those of the comparison: the paper's four, and the answer if it is not one of them."""
    return list(dict.fromkeys([*CALLS, summary["answer"]["call"]]))


def is_layered(summary: Json) -> bool:
    return bool(summary.get("answer", {}).get("call") == "layered")


def genes_in_answer(summary: Json) -> int:
    """The selected genes, and any others that the layered call lists."""
    return int(summary["answer"].get("n_genes_listed", summary["n_genes"]))


def weighs_variants(summary: Json) -> bool:
    return bool(summary["answer"]["n_genes_of_several_variants"])


def selects_genes(summary: Json) -> bool:
    """If so, each gene has its own threshold, and the summary's is only the largest of them."""
    return summary["config"]["selection"] == "gene_bh" and nouns(summary).has_leads


def warning_codes(summary: Json) -> set[str]:
    return {notice["code"] for notice in summary["warnings"]}


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"
