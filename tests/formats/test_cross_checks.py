"""Columns that contradict each other, floors under p, and columns that go unread."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from support import ROOT
from support.serial import run, warnings_of
from support.studies import write_sheet
from tissuewise.base.errors import InputError


def case(name, folder):
    return shutil.copytree(ROOT / "tests/cases" / name, folder / name) / "tissues.tsv"


def follow(sheet, tissue, **columns):
    table = pd.read_csv(sheet, sep="\t", index_col="tissue", dtype=str)
    for name, value in columns.items():
        table.loc[tissue, name] = value
    table.to_csv(sheet, sep="\t")
    return sheet


def p_global(results, variant):
    return results.selected.set_index("variant").p_global[variant]


def test_a_few_contradictory_lines_are_counted_and_shown(tmp_path, cli):
    sheet = case("p_contradicts_beta", tmp_path)
    results = run(sheet)
    assert results.qc.columns_disagree.tolist() == [0, 2, 0]
    assert "B.tsv, 2 of 30 lines" in warnings_of(results)["columns_disagree"]
    assert "line 2 has p 1 and a statistic of 90" in warnings_of(results)["columns_disagree"]
    assert "[columns_disagree]" in cli("check", sheet)


def test_the_wrong_base_of_a_logarithm_is_caught_and_the_right_one_advised(tmp_path, cli):
    sheet = case("natural_log_p", tmp_path)
    with pytest.raises(InputError, match=r"log10_p_column; if ln\(p\), as ln_p_column"):
        run(sheet)
    with pytest.raises(InputError, match="name their column as ln_p_column"):
        run(follow(sheet, "B", log10_p_column="p"))
    assert "ln_p_column" in cli("check", sheet, status=1)
    assert "columns_disagree" in warnings_of(run(follow(sheet, "B", cross_check="warn")))
    results = run(follow(sheet, "B", log10_p_column="", ln_p_column="p", cross_check=""))
    assert (len(results.selected), warnings_of(results)) == (4, {})


def test_ratios_in_the_effect_column_are_refused(tmp_path):
    sheet = case("odds_ratio_as_effect", tmp_path)
    with pytest.raises(InputError, match=r"(?s)B\.tsv.*odds_ratio_column"):
        run(sheet)
    results = run(follow(sheet, "B", odds_ratio_column="effect"))
    assert results.genes.set_index("variant").directions["rs9002"] == "down;down;down"
    assert p_global(results, "rs9002") == pytest.approx(4.80e-23, rel=0.01)


def test_a_second_column_fills_the_gaps_of_the_first(tmp_path):
    effects = run(case("harmonised_odds_ratio", tmp_path)).effects.query(
        "variant.str.contains('1000')"
    )
    assert effects.effect[:2].tolist() == pytest.approx([0.594172, 0.628818], rel=1e-5)
    results = run(case("p_zero_beside_log_p", tmp_path))
    assert results.effects.neg_log10_p.max() == pytest.approx(441.9)
    assert not {"p_at_floor", "alleles_unread"} & warnings_of(results).keys()


def test_a_floor_of_any_value_is_found_and_the_largest_statistic_leads(tmp_path):
    results = run(case("other_floor", tmp_path))
    assert results.genes.variant[0] == "rs9011" and results.qc.p_at_floor.tolist() == [3, 3]
    assert "3.2717e-310" in warnings_of(results)["p_at_floor"]


def test_an_infinite_statistic_is_flagged_without_asking_for_df(tmp_path):
    results = run(case("infinite_t", tmp_path))
    assert results.qc.infinite_statistic.tolist() == [1, 1]
    assert "infinite_statistic" in warnings_of(results) and "p_at_floor" not in warnings_of(results)


def sound(seed=0, n=200):
    """One tissue's results. All seeds share the variants and their signal; 1 swaps the alleles."""
    fixed, rng = np.random.default_rng(99), np.random.default_rng(seed)
    z = rng.standard_normal(n) + fixed.choice([0, 0, 0, 0, 0, 0, 0, 0, 7, -7], n)
    alleles = fixed.choice(["AG", "GA", "CT", "TC", "AC"], n)
    swap = (seed == 1) & (rng.random(n) < 0.5)
    z, se, frequency = np.where(swap, -z, z), rng.uniform(0.03, 0.2, n), fixed.uniform(0.1, 0.9, n)
    return pd.DataFrame(
        {
            "gene": [f"ENSG{i // 10:011d}" for i in range(n)],
            "variant": [f"rs{i}" for i in range(n)],
            "effect_allele": [pair[int(s)] for pair, s in zip(alleles, swap, strict=True)],
            "other_allele": [pair[1 - s] for pair, s in zip(alleles, swap, strict=True)],
            "eaf": np.where(swap, 1 - frequency, frequency),
            "beta": z * se,
            "se": se,
            "z": z,
            "p": 2 * stats.norm.sf(np.abs(z)),
        }
    )


def study(folder, *frames, **sheet):
    for j, frame in enumerate(frames):
        frame.to_csv(folder / f"{j}.tsv", sep="\t", index=False)
    rows = [{"tissue": f"T{j}", "path": f"{j}.tsv"} | sheet for j in range(len(frames))]
    return write_sheet(folder, rows)


def spa(frame):
    """Rare variants' p-values are far larger than the normal approximation says."""
    size = frame.z.abs()
    return frame.assign(
        p=2 * stats.norm.sf(np.where(size > 2, 2 + (size - 2) * frame.eaf / 2, size))
    )


SOUND = {
    "t with 3 df": lambda f: f.assign(p=2 * stats.t.sf(f.z.abs(), 3)),
    "t with 20 df, no se": lambda f: f.assign(p=2 * stats.t.sf(f.z.abs(), 20)).drop(columns="se"),
    "genomic control": lambda f: f.assign(p=stats.chi2.sf(f.z**2 / 1.6, 1)),
    "rounded": lambda f: f.assign(beta=(f.beta / 20).round(3), se=(f.se / 20).round(3)),
    "two digits of p": lambda f: f.assign(p=f.p.map("{:.1e}".format)),
    "saddlepoint": spa,
    "another model": lambda f: f.assign(p=2 * stats.norm.sf((f.z + np.sin(f.index) / 2).abs())),
    "absolute z": lambda f: f.assign(z=f.z.abs()),
    "z as a sign": lambda f: f.assign(z=np.sign(f.z)).drop(columns=["beta", "se"]),
    "perfect LD": lambda f: pd.concat([f, f.assign(variant=f.variant + "0000")]),
}


@pytest.mark.parametrize("change", SOUND.values(), ids=SOUND)
def test_sound_files_raise_no_alarm(tmp_path, change):
    assert warnings_of(run(study(tmp_path, change(sound())))) == {}


WRONG = {
    "p_column to none": lambda f: f.assign(p=f.p / 2),
    "look one-sided": lambda f: f.assign(p=stats.norm.sf(f.z)),
    "is 100 times what p implies": lambda f: f.assign(beta=100 * f.beta),
    "sorted or pasted": lambda f: f.assign(p=f.p.sort_values().to_numpy()),
    "absolute values": lambda f: f.assign(beta=f.beta.abs()),
    "opposite signs": lambda f: f.assign(beta=-f.beta),
    "odds_ratio_column": lambda f: f.assign(beta=np.exp(f.beta)).drop(columns=["se", "z"]),
    "chi-squared": lambda f: f.assign(z=f.z**2).drop(columns="se"),
    "column 'eaf' is the p": lambda f: f.assign(p=f.eaf, eaf=f.p),
    "as neg_ln_p_column": lambda f: f.assign(log10p=-np.log(f.p)).drop(columns="p"),
}


@pytest.mark.parametrize(("words", "change"), WRONG.items(), ids=WRONG)
def test_a_file_that_mostly_disagrees_is_refused_with_its_cause(tmp_path, words, change):
    with pytest.raises(InputError, match=rf"(?s)0\.tsv: its columns disagree.*{words}.*cross_ch"):
        run(study(tmp_path, change(sound())))


def test_lines_are_checked_to_the_end_of_a_file(tmp_path):
    frame = sound(n=60_000)
    frame.loc[59_990:, ["p", "beta", "z"]] = 1e-12, 0.001, 0.01
    results = run(study(tmp_path, frame), selection_level=1e-20)
    assert results.qc.columns_disagree.tolist() == [10]
    assert re.search(r"line 599\d\d has p 1e-12", warnings_of(results)["columns_disagree"])


def test_without_a_statistic_the_wrong_base_and_lost_signs_are_still_warned_of(tmp_path):
    bare = sound().drop(columns=["se", "z"])
    logs = bare.assign(p=np.log(bare.p))
    assert not warnings_of(run(study(tmp_path, logs, ln_p_column="p")))
    assert "base" in warnings_of(run(study(tmp_path, logs, log10_p_column="p")))["columns_disagree"]
    absolute = run(study(tmp_path, bare.assign(beta=bare.beta.abs())))
    assert "absolute values" in warnings_of(absolute)["columns_disagree"]


@pytest.mark.parametrize("floor", [1e-4, 2.2e-10])
def test_a_high_floor_is_recomputed_from_t(tmp_path, floor):
    frame = sound().rename(columns={"z": "t"})
    true = 2 * stats.t.sf(frame.t.abs(), 300)
    results = run(study(tmp_path, frame.assign(p=np.maximum(true, floor)), df=300))
    assert results.qc.p_from_t.tolist() == [(true < floor).sum()] and not warnings_of(results)
    assert results.effects.p.min() == pytest.approx(true.min(), rel=1e-5)


UNKNOWN = {"effect_allele": "Gezählt", "other_allele": "Basis"}


def test_unread_alleles_stop_the_run_if_they_differ_and_only_warn_if_not(tmp_path):
    alike, swapped, first = (sound(seed).rename(columns=UNKNOWN) for seed in (2, 1, 0))
    assert "'Gezählt'" in warnings_of(run(study(tmp_path, first, alike)))["alleles_unread"]
    for second in (sound(2), swapped):
        with pytest.raises(InputError, match=r"(?s)'Gezählt'.*effect_allele_column"):
            run(study(tmp_path, first, second))
    assert "alleles_unread" in warnings_of(run(tmp_path / "tissues.tsv", global_test="fisher"))
    advised = {f"{field}_column": name for field, name in UNKNOWN.items()}
    found = run(study(tmp_path, first, swapped, **advised)).tissue_calls
    pd.testing.assert_frame_equal(found, run(study(tmp_path, sound(0), sound(1))).tissue_calls)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (sound().assign(pval=sound(2).p).drop(columns=["se", "z"]), "'p' and 'pval' give diff"),
        (sound().assign(effect=-sound().beta), "'beta' and 'effect' give different signs"),
    ],
)
def test_two_candidates_that_nothing_settles_are_refused(tmp_path, frame, words):
    with pytest.raises(InputError, match=words):
        run(study(tmp_path, frame))
    assert not warnings_of(run(study(tmp_path, frame, p_column="p", beta_column="beta")))


NUMBERS = ["eaf", "beta", "se", "z", "p"]
RESCALINGS = [np.negative, np.abs, np.exp, np.square, np.log, np.log10]
RESCALINGS += [lambda x: x / 2, lambda x: x * 100, lambda x: -np.log10(x), lambda x: 1 - x]


@st.composite
def mishaps(draw):
    """Return a change to a table, and whether every tissue or only the last suffers it."""
    names = st.sampled_from(list(sound().columns))
    a, b, kind = draw(names), draw(names), draw(st.sampled_from(["rename", "swap", "rescale"]))
    if kind == "rescale":
        a, scale = draw(st.sampled_from(NUMBERS)), draw(st.sampled_from(RESCALINGS))
        return (lambda f: f.assign(**{a: scale(f[a])})), draw(st.booleans())
    mapping = {a: b, b: a} if kind == "swap" else {a: draw(st.sampled_from(["x", "Spalte 7"]))}
    # Counting the other allele in every file is a sound study of its own.
    everywhere = draw(st.booleans()) and {a, b} != set(UNKNOWN)
    return (lambda f: f.rename(columns=mapping)), everywhere


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pandas")
@pytest.mark.slow
@settings(max_examples=80)
@given(mishap=mishaps(), without=st.sampled_from([[], ["z"], ["se"]]))
def test_no_mishap_to_a_column_changes_the_calls_silently(tmp_path_factory, mishap, without):
    folder, (change, everywhere) = tmp_path_factory.mktemp("mishap"), mishap
    frames = [sound(seed) for seed in range(3)]
    changed = [change(f) if everywhere or j == 2 else f for j, f in enumerate(frames)]
    if any(
        not f[without].equals(g.reindex(columns=without))
        for f, g in zip(frames, changed, strict=True)
    ):
        without = []
    try:
        found = run(study(folder, *(f.drop(columns=without) for f in changed)))
    except InputError:
        return
    if not warnings_of(found):
        expected = run(study(folder, *(f.drop(columns=without) for f in frames)), folder / "sound")
        assert not warnings_of(expected)
        pd.testing.assert_frame_equal(found.genes, expected.genes)
        signs = [
            r.tissue_calls.assign(effect=np.sign(r.tissue_calls.effect)) for r in (found, expected)
        ]
        pd.testing.assert_frame_equal(*signs)
