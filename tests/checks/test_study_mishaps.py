"""One tissue respelled, or cut down: the result is the same, or the run says what is wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support.serial import run, warnings_of
from support.studies import write_sheet
from tissuewise.base.errors import InputError
from tissuewise.cli import check

GENES, VARIANTS = 90, 40
TURNED = {"A": "T", "T": "A", "C": "G", "G": "C"}


def study(seed):
    """Three tissues. Genes lie 4 Mb apart on three chromosomes, and half have an eQTL."""
    rng, gene = np.random.default_rng(seed), np.arange(GENES).repeat(VARIANTS)
    position = 1_000_000 + gene % 30 * 4_000_000 + np.tile(np.arange(VARIANTS), GENES) * 997 + gene
    ref, alt = np.array([["A", "G"], ["C", "T"], ["G", "T"], ["C", "CA"]])[
        rng.integers(4, size=len(gene))
    ].T
    rows = pd.DataFrame(
        {"gene": [f"ENSG{g:011d}.1" for g in gene], "chr": gene // 30 + 1, "pos": position}
    )
    rows = rows.assign(
        ea=alt,
        oa=ref,
        variant=rows.chr.astype(str) + ":" + rows.pos.astype(str) + ":" + ref + ":" + alt,
    )
    mean = (rng.normal(0, 7, GENES) * (np.arange(GENES) % 2))[gene] * rng.random(len(gene)) ** 6
    z = mean + rng.normal(size=(3, len(gene)))
    return [rows.assign(beta=own / 10, se=0.1, p=2 * stats.norm.sf(abs(own))) for own in z]


def ids(template):
    return lambda t, rng: t.assign(variant=[template.format(**row) for row in t.to_dict("records")])


def swapped(t, rng):
    turn = rng.random(len(t)) < 0.5
    return t.assign(
        ea=t.ea.mask(turn, t.oa), oa=t.oa.mask(turn, t.ea), beta=t.beta.mask(turn, -t.beta)
    )


def lifted(t, rng):
    return ids("{chr}:{pos}:{oa}:{ea}")(t.assign(pos=t.pos + 64_011), rng)


def numbered(t):
    return [f"rs{n}" for n in t.pos * 10 + t.chr]


def best(t, n):
    return t.sort_values("p").groupby("gene").head(n)


# Each mishap, and the warning or the words of the refusal that it must give if anything changes.
MISHAPS = {
    "GTEx's IDs": (ids("chr{chr}_{pos}_{oa}_{ea}_b38"), None),
    "no alleles in IDs": (ids("{chr}:{pos}"), None),
    "the counted allele first": (ids("{chr}:{pos}:{ea}:{oa}"), None),
    "rsIDs": (lambda t, _: t.assign(variant=numbered(t)), None),
    "swapped alleles": (swapped, None),
    "lower case": (lambda t, _: t.assign(ea=t.ea.str.lower(), oa=t.oa.str.lower()), None),
    "a pair of alleles": (lambda t, _: t.assign(oa=t.oa + "/" + t.ea), None),
    "lifted versions": (lambda t, _: t.assign(gene=t.gene + "2_3"), None),
    "another strand": (lambda t, _: t.replace({"ea": TURNED, "oa": TURNED}), "strand_flips"),
    "words for alleles": (lambda t, _: t.assign(ea="minor", oa="major"), "allele_unknown"),
    "turned alleles alone": (lambda t, _: t.assign(ea=t.oa, oa=t.ea), "opposed_signs"),
    "symbols": (lambda t, _: t.assign(gene="S" + t.gene.str[-4:-2]), "low_overlap"),
    "another build": (lifted, "low_overlap"),
    "old IDs": (lambda t, rng: lifted(t, rng).assign(pos=t.pos), "id_position_differs"),
    "another unit": (lambda t, _: t.assign(beta=t.beta * 12, se=1.2), "effect_scales_differ"),
    "a chromosome lost": (lambda t, rng: t[t.chr != rng.integers(1, 4)], "region_missing"),
    "the end lost": (lambda t, _: t[: -10 * VARIANTS], "region_missing"),
    "cut at a p": (lambda t, rng: t[t.p < rng.choice([0.5, 0.05, 1e-3])], "looks cut"),
    "cut, but for a few": (
        lambda t, rng: t[(t.p < 0.05) | (rng.random(len(t)) < 0.01)],
        "possibly_thresholded",
    ),
    "weak rows thinned": (
        lambda t, rng: t[(t.p < 0.05) | (rng.random(len(t)) < 0.1)],
        "possibly_thresholded",
    ),
    "each gene's best": (lambda t, _: best(t, 1), "possibly_thresholded"),
    "significant genes": (
        lambda t, _: t[t.groupby("gene").p.transform("min") < 1e-5],
        "significant_traits_only",
    ),
}


def written(folder, frames, **last):
    folder.mkdir(exist_ok=True)
    for name, frame in zip("ABC", frames, strict=True):
        frame.to_csv(folder / f"{name}.tsv", sep="\t", index=False)
    rows = [{"tissue": name, "path": f"{name}.tsv"} for name in "ABC"]
    return write_sheet(folder, [*rows[:2], rows[2] | last])


def answer_of(results):
    return results.answer[["gene", "tissue", "called", "p_adj", "effect", "under_half"]].to_csv()


@pytest.fixture(scope="module", params=[0, 1])
def sound(request, tmp_path_factory):
    frames = study(request.param)
    results = run(written(tmp_path_factory.mktemp("sound"), frames))
    assert not warnings_of(results) and len(results.genes) > 20
    return frames, answer_of(results), request.param


@pytest.mark.parametrize("name", MISHAPS)
def test_no_mishap_to_one_tissue_changes_the_answer_silently(tmp_path, sound, name):
    (frames, answer, seed), (change, expected) = sound, MISHAPS[name]
    sheet = written(tmp_path, [*frames[:2], change(frames[2], np.random.default_rng(seed))])
    try:
        results = run(sheet, partitions=1 + 2 * seed)
    except InputError as error:
        assert expected in str(error)
    else:
        assert expected in warnings_of(results) if expected else answer_of(results) == answer


def test_what_tissues_differ_in_by_nature_gives_no_warning(tmp_path):
    """A smaller sample, a weaker effect, unexpressed genes and rare variants."""
    (a, b, c), rng = study(2), np.random.default_rng(0)
    noisy = (b.beta + rng.normal(0, 0.1 * np.sqrt(3), len(b))) / 0.2
    b = b.assign(beta=noisy * 0.2, se=0.2, p=2 * stats.norm.sf(abs(noisy)))
    c = c[c.gene.isin(rng.choice(c.gene.unique(), 55, replace=False))].sample(
        frac=0.4, random_state=0
    )
    assert not warnings_of(run(written(tmp_path, [a, b, c])))


def bare(t):
    return t.drop(columns=["chr", "pos"])


# Each cause of a low overlap: all tissues' change, the last one's, the advice, and following it.
CAUSES = {
    "symbols": (
        None,
        lambda t: t.assign(gene="S" + t.gene.str[-4:-2], ensembl=t.gene),
        "as gene_column",
        {"gene_column": "ensembl"},
    ),
    "kinds": (
        bare,
        lambda t: bare(t).assign(variant=numbered(t), place=t.variant),
        "different kinds of variant ID",
        {"variant_column": "place"},
    ),
    "builds": (bare, lambda t: bare(lifted(t, None)), "two genome builds", None),
    "variants": (
        lambda t: bare(t).assign(variant=numbered(t)),
        lambda t: bare(t).assign(variant=numbered(t.assign(pos=t.pos + 1))),
        "different variants",
        None,
    ),
    "chromosomes": (
        lambda t: t[t.chr == 1],
        lambda t: t[t.chr == 2],
        "no chromosome in common",
        None,
    ),
    "numbering": (
        None,
        lambda t: t.assign(gene=np.roll(t.gene, VARIANTS), true=t.gene),
        "numbered anew",
        {"gene_map": "map.tsv"},
    ),
    "alleles": (
        lambda t: t.assign(variant=numbered(t)),
        lambda t: t.assign(variant=numbered(t), ea="GG", oa="TT", right=t.ea, rest=t.oa),
        "other alleles",
        {"effect_allele_column": "right", "other_allele_column": "rest"},
    ),
}


@pytest.mark.parametrize("name", CAUSES)
def test_a_low_overlap_gets_the_advice_for_its_cause_which_works(tmp_path, name):
    (of_all, of_last, advice, remedy), frames = CAUSES[name], study(0)
    frames = [*map(of_all or pd.DataFrame, frames[:2]), of_last(frames[2])]
    assert advice in warnings_of(run(written(tmp_path, frames)))["low_overlap"]
    if "true" in frames[2]:
        frames[2][["gene", "true"]].drop_duplicates().to_csv(
            tmp_path / "map.tsv", header=False, index=False
        )
    if remedy:
        assert run(written(tmp_path, frames, **remedy)).summary["n_tests"] == GENES * VARIANTS


def test_two_names_for_one_position_are_matched_as_advised(tmp_path):
    a, b, c = (t.assign(variant=numbered(t)) for t in study(0))
    frames = a, b, c.assign(variant=c.variant.str.replace("rs", "AX-"))
    assert "variant_column to none" in warnings_of(run(written(tmp_path, frames)))["low_overlap"]
    sheet = written(tmp_path, frames, variant_column="none")
    assert run(sheet).summary["n_tests"] == GENES * VARIANTS


@pytest.mark.parametrize("name", ["symbols", "kinds", "builds", "nothing", "sorted by p"])
def test_check_sees_from_the_first_lines_what_they_show(cli, tmp_path, monkeypatch, name):
    monkeypatch.setattr(check, "_CHUNK_BYTES", 4000)
    harmless = {
        "nothing": pd.DataFrame,
        "sorted by p": lambda t: t.sort_values("p", ascending=False),
    }
    of_all, of_last, advice, _ = CAUSES.get(name) or (None, harmless[name], " 0 warnings", None)
    frames = study(0)
    printed = cli(
        "check", written(tmp_path, [*map(of_all or pd.DataFrame, frames[:2]), of_last(frames[2])])
    )
    assert "first rows" in printed and advice in " ".join(printed.split())


@pytest.mark.parametrize(("suffix", "expected"), [("_b37", "genome builds"), ("", " 0 warnings")])
def test_check_reads_the_builds_in_ids_wherever_files_begin(
    cli, tmp_path, monkeypatch, suffix, expected
):
    monkeypatch.setattr(check, "_CHUNK_BYTES", 4000)
    *frames, last = study(0)
    frames = [t.assign(variant=t.variant + "_b38") for t in frames]
    last = last.assign(variant=last.variant + suffix)[::-1]
    assert expected in " ".join(cli("check", written(tmp_path, [*frames, last])).split())
