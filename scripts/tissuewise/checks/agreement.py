"""Whether the tissues speak of the same variants, and of the same alleles."""

from collections.abc import Sequence

import numpy as np

from tissuewise.base.errors import InputError, Notice, listed, quoted
from tissuewise.checks.study import Study, counted, counts_of
from tissuewise.merging.tally import STRONG_P
from tissuewise.storage.sources import Tissue

_FEWEST_OPPOSED, _MOST_OPPOSED, _MOST_MIRRORED = 4, 0.3, 0.1
_MOST_SPLIT = 0.001  # tissues that filter on frequency each keep a few alleles that others lack
_ASSUMED = (
    "Some lines name no effect allele though other files do, or name a single allele that cannot "
    "be compared with another file's, such as A with T ({}). Their effects were taken to be per "
    "the ALT allele of their IDs, or else per the row's effect_allele. If that may be untrue, add "
    "effect_allele and other_allele columns to the files, or use a test without signs, such as "
    "two-sided fisher."
)
_STRAND = (
    "Some variants were on the opposite strand, and were aligned ({}). A/T and C/G variants cannot "
    "show this, so their signs may be wrong: set palindromic to drop."
)
_APART = (
    "Some IDs or positions have several sets of alleles, which were kept as separate rows ({}). "
    "If there are many, check that the files code alleles alike."
)
_DISPUTED = (
    "Some lines count another allele than the first tissue in the sheet that gives their variant's "
    "alleles ({{}}), and were aligned with it. So {alternative} means a {sign} effect of that "
    "tissue's ALT allele or, if it does not say which is ALT, of its effect allele. The results "
    "name it as effect_allele. Put first the tissue whose alleles your hypothesis is about."
)


def agreement_notices(study: Study, palindromic: str, alternative: str) -> list[Notice]:
    if len(builds := study.tally.builds) > 1:
        raise InputError(
            f"variant IDs come from different genome builds: {listed(builds.values())}.",
            "Lift the files over to one build.",
        )
    tissues, sign = study.tissues, "positive" if alternative == "greater" else "negative"
    disputed = _DISPUTED.format(alternative=quoted(alternative), sign=sign)
    return [
        *_splits(tissues, study.tally.split_examples),
        *counted([t for t in tissues if t.signed], "alleles_assumed", "allele_assumed", _ASSUMED),
        *counted(
            tissues if palindromic == "keep" else [], "strand_flips", "strand_flipped", _STRAND
        ),
        *counted(
            [t for t in tissues if t.counts["multi_allelic"] > 0.1 * t.counts["kept"]],
            *("alleles_differ", "multi_allelic", _APART),
        ),
        *counted(tissues, "one_sided_alleles_differ", "allele_disputed", disputed),
        *_opposed_signs(study),
        *_mirrored_frequencies(tissues),
    ]


def _splits(tissues: list[Tissue], examples: Sequence[list[str]]) -> list[Notice]:
    many = [t for t in tissues if t.counts["split"] > _MOST_SPLIT * t.counts["kept"]]
    if not (counts := counts_of(many, "split")):
        return []
    example = f", such as {min(examples)[-1]}" if examples else ""
    message = (
        f"Some rows share a position or an ID but no tissue ({counts}){example}. If they are one "
        "variant, its evidence is divided. Where the alleles differ or are missing, give the same "
        "sequences in ref and alt columns of every file. Where the IDs differ, use one ID, or set "
        "variant_column to none for every file that has chromosome and position columns."
    )
    return [Notice(code="variants_split", message=message)]


def _opposed_signs(study: Study) -> list[Notice]:
    """Each bin of genes has one vote, which is split as its strong rows are."""
    compared, opposed = study.tally.signs
    votes, against = (compared > 0).sum(axis=0), (opposed / np.maximum(compared, 1)).sum(axis=0)
    shares = listed(
        f"{n / total:.0%} in {quoted(tissue.name)}"
        for tissue, n, total in zip(study.tissues, against, votes, strict=True)
        if n >= _FEWEST_OPPOSED and n > _MOST_OPPOSED * total
    )
    message = (
        f"Strong effects (p < {STRONG_P:g}) often run against those of the other tissues, on "
        f"average over genes or loci: {shares}. Unless that is expected, as between different "
        "traits, the files count different alleles. Name the effect allele in each, or use fisher, "
        "which needs no signs."
    )
    return [Notice(code="opposed_signs", message=message)] if shares else []


def _mirrored_frequencies(tissues: list[Tissue]) -> list[Notice]:
    counts = ((t, t.counts["frequency_mirrored"], t.counts["frequency_compared"]) for t in tissues)
    mirrored = listed(
        f"{n:,} of {total:,} in {quoted(t.name)}"
        for t, n, total in counts
        if n > _MOST_MIRRORED * total
    )
    message = (
        f"Allele frequencies mirror those of another tissue ({mirrored}), so the effects are "
        "probably for the other allele. Check which allele each file counts."
    )
    return [Notice(code="mirrored_frequencies", message=message)] if mirrored else []
