"""Which of the lines at one site describe the same variant, and whose signs must be turned."""

import enum
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

_COMPLEMENT = {"A": "T", "T": "A", "C": "G", "G": "C"}
_BASES = re.compile("[ACGTacgt]+")
# Codes for an indel, the longer allele first. R is REF, beside an insertion or a deletion.
_CODES = (("I", "D"), ("I", "R"), ("R", "D"))


class Alignment(enum.IntFlag):
    """What was done to a cell."""

    FLIPPED = 1  # its effect was for the row's other allele, and has been negated
    STRAND = 2  # its alleles were on the opposite strand
    ASSUMED = 4  # nothing shows that it counts the row's effect allele
    APART = 8  # its site has several variants
    DROPPED = 16  # A/T or C/G under `palindromic: drop`
    DISPUTED = 32  # its file counts another allele than the file that set the row's direction


class Claim(NamedTuple):
    """All that one line says about its alleles. Unknown ones are empty.

    The last three fields keep apart what one tissue reports side by side.
    """

    effect: str = ""
    other: str = ""
    ref: str = ""
    id_first: str = ""
    id_second: str = ""
    positional: bool = False
    provisional: bool = False  # REF may not be the reference genome's
    name: int = 0  # numbers IDs such as rs123 within a site, if sites are positions
    rival_names: bool = False  # some tissue has two IDs at the site
    rival_indels: bool = False  # some tissue has two indels at the site


class Placement(NamedTuple):
    """A claim's variant, numbered within the site, and the alleles its effect now refers to."""

    variant: int
    alignment: int
    effect: str
    other: str


@dataclass
class _Variant:
    effect: str
    other: str
    ref: str
    provisional: bool
    named: bool = False
    open_to_bare_ids: bool = False
    names: set[int] = field(default_factory=set)


@lru_cache(maxsize=100_000)
def place(claims: frozenset[Claim], drop_palindromic: bool = False) -> dict[Claim, Placement]:
    """Sort a site's claims into variants. The result depends on the set, never on an order.

    Effects refer to ALT where it is known, else to the first effect allele in the alphabet.

    >>> a, b = Claim("G", "A", ref="A"), Claim("t", "c")
    >>> place(frozenset([a, b]))[b]  # the other allele, on the other strand
    Placement(variant=0, alignment=3, effect='G', other='A')
    """
    variants: list[_Variant] = []
    matches: dict[Claim, tuple[int, Alignment]] = {}
    complete = {claim: _complete(claim) for claim in claims}
    for claim in sorted(claims, key=lambda c: (_precedence(c, complete[c]), complete[c], c)):
        full = complete[claim]
        match = _match(full, bool(claim.effect), variants)
        if match is None:
            swap = bool(full.other) and full.ref == full.effect
            pair = (full.other, full.effect) if swap else (full.effect, full.other)
            if not full.other and not variants:  # each file names one allele at most
                pair = full.effect, _partner(full, complete.values())
            variants.append(_Variant(*pair, full.ref, full.provisional))
            match = len(variants) - 1, Alignment.FLIPPED if swap else Alignment(0)
        matches[claim] = match
        variants[match[0]].named |= bool(claim.effect)
        variants[match[0]].open_to_bare_ids |= not claim.id_first
        variants[match[0]].names.add(claim.name)

    placements = {}
    for claim, (number, alignment) in matches.items():
        variant = variants[number]
        if variant.named and not claim.effect:
            alignment |= Alignment.ASSUMED
        if len(variants) > 1:
            alignment |= Alignment.APART
        others = [variant.other] if variant.other else [c.effect for c in complete.values()]
        if drop_palindromic and _COMPLEMENT.get(variant.effect) in others:
            alignment |= Alignment.DROPPED
        alleles = (variant.effect, variant.other) if variant.named else ("", "")
        placements[claim] = Placement(number, int(alignment), *alleles)
    return placements


def follow_first_tissue(
    placements: dict[Claim, Placement], first_tissue: dict[Claim, int]
) -> dict[Claim, Placement]:
    """Turn each variant as the first tissue that gives its alleles would have it on its own.

    A one-sided test needs this: otherwise a tissue added later could reverse the hypothesis.

    >>> a, b = Claim("G", "A"), Claim("A", "G")
    >>> follow_first_tissue(place(frozenset([a, b])), {a: 0, b: 1})[a]
    Placement(variant=0, alignment=0, effect='G', other='A')
    """
    turned = dict(placements)
    for number in {placement.variant for placement in placements.values()}:
        members = [claim for claim in placements if placements[claim].variant == number]
        with_alleles = [claim for claim in members if claim.effect or claim.id_first]
        if not with_alleles:
            continue
        guide = min(with_alleles, key=lambda claim: (first_tissue[claim], claim))
        alone = place(frozenset(c for c in with_alleles if first_tissue[c] == first_tissue[guide]))
        _, guide_alignment, effect, other = placements[guide]
        change = (guide_alignment ^ alone[guide].alignment) & (Alignment.FLIPPED | Alignment.STRAND)
        if change & Alignment.FLIPPED:
            effect, other = other, effect
        if change & Alignment.STRAND:
            effect, other = _COMPLEMENT.get(effect, effect), _COMPLEMENT.get(other, other)
        guessed = bool(guide.effect and guide_alignment & Alignment.ASSUMED)
        if guessed:
            effect, other = alone[guide].effect, alone[guide].other
        for claim in members:
            alignment = placements[claim].alignment
            if guessed and claim.effect:
                alignment &= ~int(Alignment.ASSUMED)
                if _complete(claim).effect != effect:
                    alignment |= Alignment.ASSUMED
            if claim in with_alleles:
                if (alignment ^ guide_alignment) & Alignment.FLIPPED:
                    alignment |= Alignment.DISPUTED
                alignment ^= change
            turned[claim] = Placement(number, int(alignment), effect, other)
    return turned


def may_be_indel(claim: Claim) -> bool:
    full = _complete(claim)
    return _is_coded(full) or bool(full.other and len(full.effect) != len(full.other))


def _longer_first(a: str, b: str) -> tuple[str, str] | None:
    """Order an indel's alleles, be they sequences or codes. Return None for other variants.

    >>> _longer_first("A", "AGT"), _longer_first("D", "R"), _longer_first("A", "G")
    (('AGT', 'A'), ('R', 'D'), None)
    """
    for longer, shorter in ((a, b), (b, a)):
        spelled = _BASES.fullmatch(longer) and (
            shorter == "-" or (_BASES.fullmatch(shorter) and len(longer) > len(shorter))
        )
        if spelled or (longer, shorter) in _CODES:
            return longer, shorter
    return None


def _is_coded(claim: Claim) -> bool:
    if not claim.other:
        return claim.effect in ("I", "D")
    return (claim.effect, claim.other) in _CODES or (claim.other, claim.effect) in _CODES


def _decoded(claim: Claim, a: str, b: str, ref: str) -> tuple[str, str] | None:
    """Which of alleles a and b a coded claim's effect and other allele are, if they can be."""
    indel = _longer_first(a, b)
    if indel is None or not _is_coded(claim):
        return None
    effect, other = indel if claim.effect == "I" or claim.other == "D" else indel[::-1]
    ref = "R" if "R" in indel else ref
    said_to_be_ref = {claim.effect: effect, claim.other: other}.get("R")
    return None if ref and said_to_be_ref and ref != said_to_be_ref else (effect, other)


def _partner(lone: Claim, claims: Iterable[Claim]) -> str:
    """The other allele of a claim that names one, if another claim plainly names it."""
    effects = (c.effect for c in claims if not lone.rival_names or c.name == lone.name)
    return min((effect for effect in effects if _are_a_pair(lone.effect, effect)), default="")


def _are_a_pair(a: str, b: str) -> bool:
    """Whether alleles that two files name alone must be a variant's two alleles.

    A and T may be one allele on two strands, and AT and I one allele in two codings.
    """
    if _BASES.fullmatch(a) and _BASES.fullmatch(b):
        return b not in (a, _COMPLEMENT.get(a))
    return {a, b} in ({"I", "D"}, {"1", "2"})


def _complete(claim: Claim) -> Claim:
    """Settle the case of the alleles, and fill in from the ID what the columns leave out."""
    effect, other, ref = claim[:3]
    # Some files tell two alleles apart by case alone, as D and d.
    if _BASES.fullmatch(effect) or (other and effect.upper() != other.upper()):
        effect, other, ref = effect.upper(), other.upper(), ref.upper()
    in_id = claim.id_first, claim.id_second
    if spelled := _decoded(Claim(effect, other), *in_id, ref=claim.id_first):
        effect, other = spelled
    if not effect:
        other, effect = in_id
    elif not other and effect in in_id:
        other = in_id[in_id[0] == effect]
    provisional = claim.provisional
    if {effect, other} == set(in_id) and (provisional or ref not in in_id):
        provisional = ref == claim.id_first  # such an ID may have been made from that REF
        ref = claim.id_first
    elif not ref and claim.positional and len(effect) != len(other):
        ref = other  # T/TG and TG/T at one position may be an insertion and a deletion
    return claim._replace(effect=effect, other=other, ref=ref, provisional=provisional)


class _Precedence(NamedTuple):
    """Claims are placed in this order, False first, so that the fullest found the variants."""

    lacks_alleles: bool
    lacks_other_allele: bool
    names_effect_allele: bool  # alleles from an ID alone lead, so that they are never flipped
    is_coded: bool
    lacks_ref: bool
    ref_is_provisional: bool


def _precedence(claim: Claim, full: Claim) -> _Precedence:
    return _Precedence(
        lacks_alleles=not full.effect,
        lacks_other_allele=not full.other,
        names_effect_allele=bool(claim.effect),
        is_coded=bool(full.other) and _is_coded(full),
        lacks_ref=not full.ref,
        ref_is_provisional=full.provisional,
    )


def _match(claim: Claim, named: bool, variants: list[_Variant]) -> tuple[int, Alignment] | None:
    if not named:
        return None if claim.effect else _match_bare_id(claim, variants)
    if len(variants) == 1 and not variants[0].other and not claim.rival_names:
        return 0, Alignment(0) if claim.effect == variants[0].effect else Alignment.ASSUMED
    candidates = {
        i: variant
        for i, variant in enumerate(variants)
        if not (claim.rival_names and claim.name and variant.names - {0, claim.name})
    }
    alleles = [allele for allele in (claim.effect, claim.other) if allele]
    readings = [(alleles, Alignment(0))]
    if all(allele in _COMPLEMENT for allele in alleles):
        readings.append(([_COMPLEMENT[allele] for allele in alleles], Alignment.STRAND))
    for reading, strand in readings:
        fits = [i for i, variant in candidates.items() if _fits(reading, claim, variant)]
        if claim.name:
            fits = [i for i in fits if claim.name in variants[i].names] or fits
        if len(fits) > 1:
            fits = [i for i in fits if variants[i].ref == claim.ref]
            if len(fits) != 1:
                return None
        if fits and strand and not variants[fits[0]].other:
            return fits[0], Alignment.ASSUMED
        if fits:
            same = reading[0] == variants[fits[0]].effect
            return fits[0], strand if same else strand | Alignment.FLIPPED
    return _match_code(claim, candidates)


def _match_bare_id(claim: Claim, variants: list[_Variant]) -> tuple[int, Alignment] | None:
    """A line without alleles joins the only variant with its ID, or else the site's only one."""
    fits = [i for i, variant in enumerate(variants) if claim.name in variant.names]
    if not fits and not claim.rival_names:
        fits = list(range(len(variants)))
    if len(fits) == 1 and (claim.name or variants[fits[0]].open_to_bare_ids):
        return fits[0], Alignment(0)
    return None


def _match_code(claim: Claim, variants: dict[int, _Variant]) -> tuple[int, Alignment] | None:
    """I/D and its like join the only indel that they can stand for."""
    fits = [
        (i, Alignment(0) if spelled[0] == v.effect else Alignment.FLIPPED)
        for i, v in variants.items()
        if (spelled := _decoded(claim, v.effect, v.other, "" if v.provisional else v.ref))
    ]
    if claim.rival_indels:  # only a shared ID can say which of them is meant
        fits = [fit for fit in fits if claim.rival_names and claim.name in variants[fit[0]].names]
    return fits[0] if len(fits) == 1 else None


def _fits(alleles: list[str], claim: Claim, variant: _Variant) -> bool:
    ref = claim.ref
    if not ref and claim.name and claim.name not in variant.names:
        ref = claim.other  # only the position links them, as in `_complete`
    indel = len(variant.effect) != len(variant.other)
    doubted = (claim.provisional or variant.provisional) and not claim.rival_indels
    if indel and ref and variant.ref and ref != variant.ref and not doubted:
        return False
    return set(alleles) <= {variant.effect, variant.other}
