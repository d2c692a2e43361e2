"""Tissues that share few rows, and why."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tissuewise.base.errors import Notice, Settings, as_option, quoted
from tissuewise.base.typedefs import Json
from tissuewise.checks.study import Study, named
from tissuewise.keys.ids import gene_keys, parse_variants
from tissuewise.keys.matching import Matching
from tissuewise.storage.sources import Tissue

LEAST_OVERLAP = 0.2
_BY_CHANCE = 0.02  # of the positions of two builds
_TOP_HITS = "If the files hold only top hits, give all their results."
_NORMALISED: Settings = {"match_ids": "normalised"}
_FEW_GENES, _FEW_CHROMOSOMES, _MANY_VARIANTS = 50, 2, 50


def overlap_notices(study: Study, matching: Matching) -> list[Notice]:
    """Find the groups of tissues that share rows, and report all but the largest."""
    complete = [i for i, t in enumerate(study.tissues) if t.counts["kept"] and not t.p_threshold]
    overlap = study.tally.overlap[np.ix_(complete, complete)]
    linked = overlap >= LEAST_OVERLAP * np.minimum.outer(np.diag(overlap), np.diag(overlap))
    group = np.arange(len(complete))
    for _ in complete:
        group = np.where(linked, group, len(group)).min(axis=1)
    if len(set(group.tolist())) < 2:
        return []
    main = group == np.bincount(group).argmax()
    inside, outside = (
        [study.tissues[complete[i]] for i in np.flatnonzero(x)] for x in (main, ~main)
    )
    causes: dict[str, Pair] = {}
    for tissue in outside if inside[0].id_sample else ():
        pair = Pair(tissue, inside[0], matching)
        causes.setdefault(pair.cause(), pair)
    opening = (
        f"Few rows of {named(outside)} are found in {named(inside)}: at most "
        f"{overlap[np.ix_(main, ~main)].max():,}."
    )
    advice = [pair.advice(cause) for cause, pair in causes.items()] or [
        f"Rows are matched as they are given, such as {quoted(outside[0].example)} and "
        f"{quoted(inside[0].example)}. Spell the same gene or variant alike in all tissues, with "
        "positions of one genome build, and put it in one row."
    ]
    return [low_overlap(" ".join([opening, *advice]), causes)]


def low_overlap(message: str, causes: Collection[str]) -> Notice:
    if "spelling" in causes:
        return Notice(code="low_overlap", message=message, settings=_NORMALISED)
    return Notice(code="low_overlap", message=message)


@dataclass(frozen=True)
class Pair:
    """Two tissues, judged by their samples of IDs."""

    own: Tissue
    other: Tissue
    matching: Matching

    def cause(self) -> str:
        """The likeliest, given that they share few rows."""
        if self._only_spelled_apart():
            return "spelling"
        if self._name_other_builds():
            return "builds"
        genes, variants = self._genes(), self._variants()
        if self._differ("genes", _gene_kind) or (genes == 0 and variants >= LEAST_OVERLAP):
            return "phenotypes"
        if variants < LEAST_OVERLAP:
            if self._places() >= LEAST_OVERLAP:
                return "names"
            if self._differ("ids", _variant_kind):
                return "kinds"
            ours, theirs = (set(t.id_sample["chromosomes"]) for t in (self.own, self.other))
            if ours and theirs and ours.isdisjoint(theirs):
                return "chromosomes"
        if genes < LEAST_OVERLAP and (variants or not genes):
            return "genes"
        if variants < LEAST_OVERLAP:
            by_position = self.matching.by_position or self._kind("ids", _variant_kind) == [""] * 2
            return "builds" if by_position and variants < _BY_CHANCE else "variants"
        return "alleles" if self.own.counts.get("split") or np.isnan(genes) else "numbering"

    def is_plain_from_first_lines(self) -> bool:
        """Files that begin in different places, or are sorted by p, may still share their rows."""
        if self._differ("genes", _gene_kind) or self._name_other_builds():
            return True
        if not self.matching.by_position and self._differ("ids", _variant_kind):
            return True
        id_samples = self.own.id_sample, self.other.id_sample
        many = all(len(g["ids"]["keys"]) >= _MANY_VARIANTS for g in id_samples)
        if id_samples[0]["genes"]["keys"]:
            few = all(len(g["genes"]["keys"]) <= _FEW_GENES for g in id_samples)
            same_start = few and self._genes() >= LEAST_OVERLAP
        else:
            few = all(0 < len(g["chromosomes"]) <= _FEW_CHROMOSOMES for g in id_samples)
            same_start = few and self._spans_meet()
        return many and same_start and not self._variants()

    def advice(self, cause: str) -> str:
        own, other = quoted(self.own.name), quoted(self.other.name)
        ours, theirs = self.own.example, self.other.example
        if ours == theirs:
            a, b = (set(tissue.id_sample["ids"]["keys"]) for tissue in (self.own, self.other))
            ours, theirs = min(a - b, default=ours), min(b - a, default=theirs)
        examples = f"{quoted(ours)} in {own}, {quoted(theirs)} in {other}"
        return {
            "spelling": f"Their IDs are spelled differently ({examples}). To let them match, run "
            f"again with {as_option(_NORMALISED)}.",
            "phenotypes": f"They name their genes differently ({examples}). In the tissue sheet, "
            f"name a column with the same kind of ID as gene_column. Or give {own} a gene_map: a "
            "table of phenotype_id and gene_id.",
            "numbering": f"{own} and {other} have the same phenotypes' IDs and the same variants, "
            "but not together, as when peaks are numbered anew in each tissue. Give each a "
            "gene_map in the tissue sheet: a table of phenotype_id and a gene_id that all share.",
            "names": f"They name the same positions differently ({examples}). In the tissue "
            "sheet, set variant_column to none for each file with chromosome and position columns.",
            "kinds": f"They have different kinds of variant ID ({examples}). In the tissue sheet, "
            "name a column of the same kind as variant_column, or give every file a "
            "chromosome_column and a position_column of one build.",
            "builds": f"Their positions differ ({examples}), as those of two genome builds do. "
            "Lift the files over to one, or name a column of rsIDs in each as variant_column. "
            + _TOP_HITS,
            "chromosomes": f"{own} and {other} have no chromosome in common. Check that each "
            "path of the tissue sheet finds all its files.",
            "genes": f"{own} and {other} tested mostly different genes, which nothing can pool. If "
            "that is so, nothing is wrong. If not, check that the sheet finds all their files.",
            "variants": f"{own} and {other} tested mostly different variants ({examples}). "
            f"{_TOP_HITS} Otherwise impute both studies to one panel.",
            "alleles": f"{own} and {other} have the same sites, with other alleles. Name the "
            "right effect_allele_column and other_allele_column in the tissue sheet.",
        }[cause]

    def _name_other_builds(self) -> bool:
        ids = (pa.array([*t.id_sample["ids"]["keys"]], pa.string()) for t in (self.own, self.other))
        ours, theirs = ({*parse_variants(own, False).build.to_pylist()} - {""} for own in ids)
        return bool(ours and theirs and ours != theirs)

    def _only_spelled_apart(self) -> bool:
        relaxed = Pair(self.own, self.other, Matching())
        before, after = (np.fmin(pair._genes(), pair._variants()) for pair in (self, relaxed))
        return bool(self.matching.exact and before < LEAST_OVERLAP <= after)

    def _genes(self) -> float:
        """NaN without genes."""
        return self._share(lambda g: g["genes"], lambda ids: gene_keys(ids, self.matching.exact))

    def _variants(self) -> float:
        if self.matching.by_position:
            return self._places()
        exact = self.matching.exact
        return self._share(lambda g: g["ids"], lambda ids: parse_variants(ids, exact).site)

    def _places(self) -> float:
        return self._share(_places, lambda ids: parse_variants(ids, exact=False).site)

    def _share(self, pick: Callable[[Json], Json], spell: Callable[[pa.Array], pa.Array]) -> float:
        """Of the tissue with fewer, the share that the other has too."""
        samples = pick(self.own.id_sample), pick(self.other.id_sample)
        limit = min(sample["limit"] for sample in samples)
        texts = ([text for text, key in s["keys"].items() if key <= limit] for s in samples)
        ours, theirs = (set(spell(pa.array(own, pa.string())).to_pylist()) for own in texts)
        return len(ours & theirs) / min(len(ours), len(theirs)) if ours and theirs else np.nan

    def _spans_meet(self) -> bool:
        spans = []
        for tissue in self.own, self.other:
            ids = parse_variants(pa.array([*_places(tissue.id_sample)["keys"]], pa.string()), False)
            places = zip(ids.chromosome.to_pylist(), ids.position.to_pylist(), strict=True)
            spans.append(sorted((name, int(at)) for name, at in places if at))
        return all(spans) and max(s[0] for s in spans) < min(s[-1] for s in spans)

    def _kind(self, sample: str, kind_of: Callable[[str], str]) -> list[str]:
        """What most of each tissue's IDs look like, or `any` if they vary as symbols do."""
        kinds = []
        for tissue in self.own, self.other:
            counts = Counter(map(kind_of, tissue.id_sample[sample]["keys"]))
            kinds.append(next((k for k, n in counts.items() if 2 * n > counts.total()), "any"))
        return kinds

    def _differ(self, sample: str, kind_of: Callable[[str], str]) -> bool:
        shared = self._genes() if sample == "genes" else self._variants()
        return len(set(self._kind(sample, kind_of))) > 1 and not shared > 0


def _places(id_sample: Json) -> Json:
    """From the columns if there are any, and else from the IDs."""
    sample = id_sample["places"] if id_sample["places"]["keys"] else id_sample["ids"]
    keys = {text: key for text, key in sample["keys"].items() if key and not _variant_kind(text)}
    return {"limit": sample["limit"], "keys": keys}


def _gene_kind(gene: str) -> str:
    """A prefix and a long number make a database's ID. Anything else may be a symbol."""
    prefixed = re.match(r"(\D*)\d{5}", gene)
    return prefixed[1] if prefixed else "any"


def _variant_kind(variant: str) -> str:
    """Empty for a position."""
    if parse_variants(pa.array([variant]), exact=False).positional[0]:
        return ""
    return re.sub(r"\d.*", "#", variant)
