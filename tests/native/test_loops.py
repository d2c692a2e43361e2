"""The C loops, against plain Python."""

import ctypes
import math
import os
import re
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from support import ROOT
from tissuewise import analyse
from tissuewise.base.errors import InputError
from tissuewise.native import build, correlated, grids, library, writing
from tissuewise.native.fields import Fields, Irregular
from tissuewise.native.groups import distinct, hash_strings
from tissuewise.native.ids import HOLE, cut_numbers, fill_numbers
from tissuewise.native.packets import pack, unpack
from tissuewise.stats.numerics import distributions
from tissuewise.stats.numerics.logspace import log_complement, log_sum
from tissuewise.stats.numerics.simes import Entries

PLAIN = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,6})?")
GOLDEN, WORD = 0x9E3779B97F4A7C15, 2**64


def numbers(texts, point="."):
    chunk = "".join(f"1234567890123456789012345\t{text}\t9\n" for text in texts).encode()
    return Fields(chunk, 3, "\t", padded=False, quoted=False).numbers(1, point)


def assert_read_as_python_does(texts):
    values, unread = numbers(texts)
    assert not len(unread)
    assert values.tobytes() == np.array([*map(float, texts)]).tobytes()


@pytest.mark.parametrize("form", ["{!r}", "{:.6g}", "{:.15g}", "{:.18e}", "{:.9f}", "{:.0f}"])
def test_every_bit_of_a_number_is_right(form):
    rng = np.random.default_rng(0)
    values = rng.normal(size=30_000) * 10 ** rng.uniform(-6, 6, 30_000)
    if "f" not in form:
        values[::3] *= 10 ** rng.uniform(-318, 298, 10_000)
    assert_read_as_python_does([form.format(value) for value in values.tolist()])


def test_numbers_beside_a_tie_round_the_right_way():
    texts = [str(2**53 + odd) for odd in range(1, 400, 2)]  # ties, which go to the even side
    for value in np.random.default_rng(1).uniform(0.1, 1, 5000).tolist():
        tie = (Fraction(value) + Fraction(math.nextafter(value, 2))) / 2
        texts += [f"0.{int(tie * 10**19) + step}" for step in (0, 1)]
    assert_read_as_python_does([*texts, "0.0000001234567890123456789", "-0", "1e-400", "5.", ".5"])


@settings(max_examples=300)
@given(st.lists(st.text("0123456789", max_size=26) | st.text("0001239.-+eENA/: é", max_size=24)))
def test_only_plain_numbers_are_read(parts):
    texts = [*parts, *(f"{a[:1]}.{b}" for a in parts[:3] for b in parts), "NA", ""]
    values, unread = numbers(texts)
    for row, (text, value) in enumerate(zip(texts, values.tolist(), strict=True)):
        if text in ("", "NA"):
            assert math.isnan(value)
        elif row not in unread:
            assert PLAIN.fullmatch(text) and value == float(text)
        elif PLAIN.fullmatch(text):
            digits = re.sub(r"[eE].*|\D", "", text).lstrip("0")
            assert len(digits) > 19 or math.isinf(float(text))


def test_a_decimal_comma_takes_the_place_of_the_point():
    values, unread = numbers(["0,25", "12,5e-1", "0.25"], ",")
    assert values[:2].tolist() == [0.25, 1.25] and unread.tolist() == [2]


@given(
    rows=st.lists(st.lists(st.text("ab,1", min_size=1, max_size=70), min_size=3, max_size=3)),
    style=st.sampled_from(["tabs", "crlf", "padded", "quoted"]),
)
def test_fields_are_cut_where_they_were_joined(rows, style):
    rows = [*rows, ["x", "y", "z"]]
    line, delimiter = {
        "tabs": ("{}\t{}\t{}\n", "\t"),
        "crlf": ("{};{};{}\r\n", ";"),
        "padded": ("  {} \t {} {}  \r\n", " "),
        "quoted": ('"{}","{}","{}"\n', ","),
    }[style]
    chunk = "".join(line.format(*row) for row in rows).encode()
    fields = Fields(chunk, 3, delimiter, padded=style == "padded", quoted=style == "quoted")
    assert [fields.text(i).to_pylist() for i in range(3)] == [*map(list, zip(*rows, strict=True))]


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("chunk", [b"a b c\nd\n", b"a\nb c d\n", b"a b\n\n", b"a b", b'"a\nb" c\n'])
def test_lines_of_other_widths_are_irregular(chunk, padded):
    with pytest.raises(Irregular):
        Fields(chunk, 2, " ", padded=padded, quoted=True)


@settings(max_examples=200)
@given(st.lists(st.text("0149_r+é", max_size=40) | st.integers(0, 2**33).map("c1_{}_A".format)))
@example(["rs01000", "rs4294967295", "rs4294967296", "999_1000", "1:1.2345e+07"])
def test_an_id_is_its_template_and_its_number(ids):
    def first_number(text):
        runs = (run for run in re.finditer(r"\d+", text) if run[0][0] != "0" and "+" not in text)
        run = next((run for run in runs if 1000 <= int(run[0]) < 2**32), None)
        return (text[: run.start()] + HOLE + text[run.end() :], int(run[0])) if run else (text, 0)

    templates, found = cut_numbers(pa.array(["unused", *ids], pa.string())[1:])
    assert [*zip(templates.to_pylist(), found.tolist(), strict=True)] == [*map(first_number, ids)]
    assert fill_numbers(templates, found).to_pylist() == ids


def assert_distinct(*columns):
    seen = {}
    rows = [*zip(*columns, strict=True)]
    expected = [seen.setdefault(row, len(seen)) for row in rows]
    arrays = (pa.array(c) if isinstance(c[0], str | bytes) else np.array(c) for c in columns)
    codes, first = distinct(*arrays)
    assert codes.tolist() == expected and [rows[i] for i in first] == list(seen)
    assert_array_equal(first, np.unique(codes, return_index=True)[1])


@given(
    st.lists(
        st.tuples(
            st.text("a\0", max_size=18),
            st.sampled_from([-1, 0, 2**62]),
            *[st.sampled_from([0, 1, 2**31, 2**32 - 1])] * 3,
        ),
        min_size=1,
    )
)
def test_distinct_rows_are_those_of_a_dict(rows):
    assert_distinct(*zip(*rows, strict=True))
    assert_distinct(*[*zip(*rows, strict=True)][2:])


@pytest.mark.parametrize("n", [256, 257, 1024, 1025, 4097, 70_000])
def test_the_table_grows(n):
    assert_distinct([*range(n)])
    assert_distinct([f"a longer name {i % (n - 1)}" for i in range(n)])


def test_texts_with_one_hash_are_kept_apart():
    """These are built to collide in `key_of` of groups.c."""

    def state(first):
        hashed = (16 ^ first) * GOLDEN % WORD
        return hashed ^ hashed >> 32

    texts = [a.to_bytes(8, "little") + (state(a) ^ 7).to_bytes(8, "little") for a in range(50)]
    assert_distinct(texts * 2)


def test_the_hash_that_chooses_the_sample_is_splitmix():
    def mixed(x):
        x = (x + GOLDEN) % WORD
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % WORD
        x = (x ^ x >> 27) * 0x94D049BB133111EB % WORD
        return x ^ x >> 31

    words = [int.from_bytes(part, "little") for part in (b"ENSG0000", b"01")]
    expected = [0xE220A8397B1DCDAF, mixed(words[0]), mixed(mixed(words[0]) ^ words[1])]
    assert hash_strings(pa.array(["", "ENSG0000", "ENSG000001"])).tolist() == expected


@pytest.mark.parametrize("bits", [0, 1, 7, 31, 55, 56, 57, 64])
def test_packets_lose_no_bit(bits):
    rng, counts = np.random.default_rng(bits), np.array([1, 127, 128, 129, 3, 612])
    wide = rng.integers(0, 2**bits - 1, 1000, np.uint64, endpoint=True)
    columns = [wide, wide.cumsum().view(np.float64), -wide.astype(np.int32), wide.astype(np.uint16)]
    in_order = np.repeat(np.uint16([0, 1, 2, 9, 300, 65535]), counts)
    for bucket in (in_order, rng.permutation(in_order)):
        which, rows = np.array([0, 3, 5]), np.split(bucket.argsort(kind="stable"), counts.cumsum())
        filled, sizes, packets = pack(columns, bucket)
        assert_array_equal(filled.repeat(sizes), in_order)
        found = unpack(packets, which, counts[which], [c.dtype for c in columns])
        wanted = np.concatenate([rows[i] for i in which])
        assert [c.tobytes() for c in found] == [c[wanted].tobytes() for c in columns]


@pytest.mark.slow
def test_a_read_only_checkout_compiles_into_the_cache_or_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "HERE", tmp_path / "not writable")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with monkeypatch.context() as patch:
        patch.setenv("CC", "false")
        with pytest.raises(InputError, match=r"no C compiler.\nInstall it with `make install`"):
            library.load.__wrapped__()
    assert library.load.__wrapped__()._name.startswith(str(tmp_path / "tissuewise"))


def test_the_widest_instructions_give_the_bits_of_the_plainest(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(900, 11)) + 9 * rng.random((900, 1)) ** 40
    p = np.where(rng.random(z.shape) < 0.1, np.nan, 2 * special.ndtr(-abs(z)))
    options = {"genes": np.arange(900) // 450, "correlation": 0.2 + 0.8 * np.eye(11)}

    def bits():
        found = analyse(p, z, global_test="combined", **options)
        assert found.is_lead.sum() == 2
        return found.log_p_global.tobytes(), found.log_p_cond.tobytes(), found.log_p_ld.tobytes()

    widest = bits()
    monkeypatch.setenv("CC", "cc -U__SSE2__")
    plainest = ctypes.CDLL(str(build.compile_library(tmp_path)))
    monkeypatch.setattr(library, "load", lambda: plainest)
    assert bits() == widest


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "-U__SSE2__"], ids=["this processor", "any processor"])
def test_the_loops_stay_inside_their_memory(tmp_path, flags):
    """The other tests again, under the compiler's sanitizers."""
    found = subprocess.run(["cc", "-print-file-name=libasan.so"], capture_output=True, text=True)
    checked = {
        "CC": f"cc -fsanitize=address,undefined -fno-sanitize-recover=all {flags}",
        "LD_PRELOAD": found.stdout.strip(),
        "ASAN_OPTIONS": "detect_leaks=0",
        "PYTHONMALLOC": "malloc",
        "ARROW_DEFAULT_MEMORY_POOL": "system",
        "PYTHONPATH": str(ROOT / "scripts"),
    }
    script = (
        "import sys, pathlib, pytest; from tissuewise.native import build, library\n"
        "library.HERE = build.compile_library(pathlib.Path(sys.argv[1])).parent\n"
        "chosen = ['-m', 'not slow', '-k', 'not read_only and not plainest']\n"
        "sys.exit(pytest.main([sys.argv[2], '-qs', *chosen]))"
    )
    command = [sys.executable, "-c", script, tmp_path, __file__]
    done = subprocess.run(command, env=os.environ | checked, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("n", [1, 2, 7, 13])
@pytest.mark.parametrize("own_weights", [False, True])
def test_a_rows_products_are_those_of_its_own_matrix_whatever_precedes_it(n, own_weights):
    rng = np.random.default_rng(n)
    sigma = np.corrcoef(rng.normal(size=(n, 3 * n + 2))).reshape(n, n)
    kinds = rng.random((40, n)) < np.linspace(0, 1.2, 40)[:, None]
    tested = kinds[np.clip(np.arange(160) // 4 + rng.integers(-1, 2, 160), 0, 39)]
    z = np.where(tested, rng.normal(size=tested.shape), np.nan)
    w = rng.random(tested.shape) if own_weights else rng.random(n)
    for told, matrix in (sigma, sigma), (None, np.eye(n)):
        found = correlated.inverse_products(told, tested, z, w).T
        for r, own in enumerate(tested):
            x = np.array([z[r], np.broadcast_to(w, z.shape)[r]])
            expected = x[:, own] @ np.linalg.solve(matrix[own][:, own], x[:, own].T)
            assert_allclose(found[r], expected[np.triu_indices(2)], atol=1e-10)
            assert (found[r] == correlated.inverse_products(told, own[None], *x[:, None]).T).all()


def test_moving_a_cell_moves_the_others_by_their_correlations():
    rng = np.random.default_rng(0)
    sigma, scale = np.corrcoef(rng.normal(size=(5, 9))), rng.uniform(0.1, 1.9, 150)
    z = np.where(rng.random((150, 5)) < 0.2, np.nan, rng.uniform(-4, 4, (150, 5)))
    z[64:128] /= 4  # rows so far from the limit that some tissues need no look
    signal = correlated.clear_signal(sigma, scale, z, 4, 9)
    largest = correlated.largest_of_others(sigma, scale, z)
    ends = correlated.room_to_move(sigma, scale, 4 + scale, z)
    for r, j in np.argwhere(z == z):
        others = (z[r] == z[r]) & (np.arange(5) != j)
        rest, slope = z[r, others], sigma[j, others]
        moved = rest - scale[r] * slope * z[r, j]
        clear = np.clip(moved**2 - 4, 0, 9)
        assert_allclose(largest[r, j], abs(moved).max(initial=0))
        assert_allclose(signal[:, r, j], [clear @ np.sign(moved), clear.sum()], atol=1e-12)
        assert ends[0, r, j] < z[r, j] < ends[1, r, j]
        for end in ends[:, r, j]:
            moved = rest + scale[r] * slope * (end - z[r, j])
            assert_allclose(abs(moved).max(initial=abs(end)), 4 + scale[r])


@pytest.mark.parametrize("n", [1, 2, 9])
def test_rows_with_their_own_matrices_get_what_each_matrix_alone_would_give(n):
    rng, upper = np.random.default_rng(n), np.triu_indices(n, 1)
    sigmas = np.array([np.corrcoef(rng.normal(size=(n, 4 * n))).reshape(n, n) for _ in range(4)])
    sigmas = sigmas.astype(np.float32).astype(float)
    which = np.repeat([2, 0, 3, 0, 1], [1, 70, 2, 130, 1])
    own = correlated.OwnMatrices(n, sigmas[:, *upper], which)
    z = np.where(rng.random((204, n)) < 0.25, np.nan, rng.uniform(-3, 3, (204, n)))

    def everything(sigma, z):
        ones = np.ones(len(z))
        return np.column_stack(
            [
                correlated.inverse_products(sigma, z == z, z, np.arange(1.0, n + 1)).T,
                correlated.largest_of_others(sigma, ones, z),
                *correlated.clear_signal(sigma, ones, z, 1, 9),
                *correlated.room_to_move(sigma, ones, 4 * ones, z),
            ]
        )

    found = everything(own, z)
    for k, sigma in enumerate(sigmas):
        assert_allclose(found[which == k], everything(sigma, z[which == k]), atol=1e-9)
    assert_allclose(np.stack([own.column(j) for j in range(n)], axis=1), sigmas[which])
    assert (everything(own[100:101], z[100:101]) == found[100]).all()


def exactly(function, values):
    with mpmath.workdps(40):
        return np.array([float(function(mpmath.mpf(value))) for value in values])


def test_the_normal_tables_are_good_to_14_digits_inside_and_beyond_their_reach():
    rng = np.random.default_rng(0)
    z = np.concatenate([rng.uniform(-45, 45, 300), rng.normal(size=300), [-40, 40, 1e-9, -900]])
    expected = exactly(lambda x: mpmath.log(mpmath.ncdf(x)), z)
    assert_allclose(distributions.log_normal_cdf(z), expected, 1e-14, 1e-14)
    log_p = exactly(lambda x: mpmath.log(2 * mpmath.ncdf(-abs(x))), z := np.append(z, [56, 57]))
    assert_allclose(distributions.log_p_from_z(z), log_p, 1e-14, 1e-14)
    near = abs(z) < 60  # SciPy's own quantile has only 12 digits further out
    assert_allclose(distributions.z_from_log_p(log_p)[near], abs(z)[near], 1e-13, 1e-13)


def test_the_tables_keep_zeros_gaps_infinities_and_the_order_of_cells():
    z = np.array([[0, np.nan, np.inf], [-np.inf, 0, 0]])
    log_p = np.array([[0, np.nan, -np.inf], [-np.inf, 0, 0]])
    for order in np.ascontiguousarray, np.asfortranarray:
        assert_array_equal(distributions.log_p_from_z(order(z)), log_p)
        assert_array_equal(distributions.z_from_log_p(order(log_p)), abs(z))
    assert (distributions.log_normal_cdf(np.linspace(30, 41, 9000)) <= 0).all()
    assert (distributions.log_chi2_sf(np.linspace(0, 9, 9000), 200) <= 0).all()


@pytest.mark.parametrize("order", ["C", "F"])
def test_chi2_tails_are_exact_for_odd_and_even_degrees(order):
    df = np.array([1, 2, 3, 4, 5, 48, 49, 999, 1000])
    x = [0, 1e-9, 0.6, 14, 61, 99.7, 961, 1040, 1380, 1600, 1601, 9000]
    expected = [
        exactly(lambda v, k=k: mpmath.log(mpmath.gammainc(k / 2, v / 2, regularized=True)), x)
        for k in df.tolist()
    ]
    found = distributions.log_chi2_sf(np.array([x] * len(df), order=order), df[:, None])
    assert_allclose(found, expected, 1e-13, 1e-13)


def test_the_log_of_a_complement_keeps_its_digits_at_both_ends():
    x = -np.concatenate([np.geomspace(1e-320, 699, 900), np.linspace(0.2, 1.5, 300)])
    expected = exactly(
        lambda v: mpmath.log1p(-mpmath.exp(v)) if v < -1 else mpmath.log(-mpmath.expm1(v)), x
    )
    assert_allclose(log_complement(x), expected, 1e-15)
    assert_allclose(
        log_complement(np.array([0, -800, -np.inf, np.nan, 0.1, 900])),
        [-np.inf, 0, 0, *[np.nan] * 3],
    )


def test_the_log_of_a_sum_keeps_its_digits_and_its_infinities():
    gap = np.concatenate([np.geomspace(1e-18, 699, 600), np.linspace(0, 2, 300)])
    assert_allclose(log_sum(0, -gap), exactly(lambda v: mpmath.log1p(mpmath.exp(-v)), gap), 1e-15)
    edges = np.array([-np.inf, -2000, -3, 0, 5, np.inf, np.nan])
    with np.errstate(invalid="ignore"):
        assert_allclose(log_sum(edges[:, None], edges), np.logaddexp(edges[:, None], edges), 1e-15)


def test_a_chi2_tail_near_one_still_holds_the_other_tail():
    """p_differ divides by that, where a row is selected with small differences or large ones."""
    x = np.linspace(2, 30, 57)
    below = exactly(lambda v: mpmath.gammainc(24, 0, v / 2, regularized=True), x)
    for function in distributions.log_chi2_sf, distributions._log_chi2_sf:  # tabled, and not
        assert_allclose(-np.expm1(function(x, 48)), below, 1e-6)


@pytest.mark.parametrize("slope", [0, 1], ids=["null", "p follows weight"])
@pytest.mark.parametrize(("spread", "even"), [(1, 0), (30, 0.1), (80, 0), (3000, 0), (3000, 0.1)])
def test_simes_without_a_sort_equals_it_with_one(spread, even, slope):
    rng, entries = np.random.default_rng(0), Entries()
    group = np.repeat([0, 2, 3, 4, 7, 3], [1, 2, 9, 300, 2000, 600])
    log_weight = rng.normal(0, spread, (len(group), 8))
    p = rng.random(log_weight.shape) ** np.geomspace(0.01, 30, 8)
    p[:, ::2] = p[:, ::2].round(2) + 1e-3 * (p[:, ::2] < 0.5)  # ties, and some at 1
    log_p = np.log(p) + slope * np.minimum(log_weight, 0)
    log_p[3:][rng.random(log_p[3:].shape) < 0.2] = np.nan
    for k, rows in enumerate(np.array_split(np.arange(len(group)), 5)):
        entries.add(group[rows], log_p[rows], log_weight[rows], k % 2)
    families, (found,) = entries.weighted_simes([even])
    assert families.tolist() == [8 * g + j for g in (0, 2, 3, 4, 7) for j in range(8)]
    for (name, j), value in zip(np.transpose(np.divmod(families, 8)), found, strict=True):
        own = np.flatnonzero((group == name) & ~np.isnan(log_p[:, j]))
        own = own[np.argsort(log_p[own, j])]
        share = np.log1p(-even) + special.log_softmax(log_weight[own, j])
        if even:
            share = np.logaddexp(share, np.log(even / len(own)))
        assert_allclose(value, (log_p[own, j] - np.logaddexp.accumulate(share)).min(), 1e-12, 1e-11)


@pytest.mark.parametrize("digits", [1, 6, 7, 10])
def test_numbers_are_written_as_arrow_writes_them_once_rounded(digits):
    rng = np.random.default_rng(digits)
    values = rng.normal(size=9000) * 10 ** (rng.uniform(-12, 12, 9000) * rng.choice([1, 25], 9000))
    tens = 10.0 ** np.arange(-30, 31)
    values = np.concatenate([values, tens, -12 * tens, tens * (1 - 1e-12), [0, np.inf, -np.inf]])
    rounded = pa.array([float(f"{value:.{digits - 1}e}") for value in values])
    assert writing.decimals(values, digits).to_pylist() == rounded.cast("string").to_pylist()
    powers = np.array([0, 0, -5, -(2.0**900)])
    found = writing.decimals(np.array([-0.0, np.nan, 2, -1e-6]), digits, powers).to_pylist()
    assert found == ["0", "NA", "2e-05", f"-0.000001e-{2**900}"]


@given(st.lists(st.tuples(*[st.text("aé ", max_size=40)] * 3)))
def test_lines_are_their_fields_joined(rows):
    columns = [pa.array(["unused", *(row[c] for row in rows)])[1:] for c in range(3)]
    assert writing.lines(columns).to_pylist() == ["\t".join(row) + "\n" for row in rows]


@pytest.mark.parametrize(
    "texts",
    [["ab"] * 9, ["aa", "a", "aaa"], ["", "", ""], ["a long name"] * 20 + ["a long game", "a"] * 2],
)
def test_runs_of_one_text_end_where_it_changes(texts):
    assert_distinct(texts)


def test_an_id_that_begins_like_the_last_is_still_read_whole():
    ids = ["chr1_5000_A", "chr1_", "chr1_12_7000", "chr1_12_5", "chr1_127000", "c", "1000", "chr"]
    assert cut_numbers(pa.array(ids))[1].tolist() == [5000, 0, 7000, 0, 127000, 0, 1000, 0]


def test_the_histogram_has_32_bins_to_a_doubling_and_keeps_each_bins_first_line():
    rng, histogram = np.random.default_rng(0), grids.Histogram()
    statistic, root = rng.choice([0, 0.51, -0.51, 2.1, 1e300, np.nan, np.inf], (2, 700))
    keep, log_p = rng.random(700) < 0.8, -(np.where(root == 1e300, 1e9, root) ** 2) / 2
    for part in np.array_split(np.arange(700), 2):
        histogram.add(keep[part], part, log_p[part], statistic[part])
    bins, lines = {0: 0, 0.51: 16, 2.1: 49, 1e300: 255}, {}
    for i in np.flatnonzero(keep & np.isfinite(statistic + root)):
        place = int(statistic[i] < 0), bins[abs(statistic[i])], bins[abs(root[i])]
        lines.setdefault(place, []).append(i)
    assert histogram.counts.sum() == sum(map(len, lines.values()))
    for place, (first, *rest) in lines.items():
        assert histogram.counts[place] == 1 + len(rest)
        assert histogram.first[place].tolist() == [first, log_p[first], statistic[first]]


def test_each_panel_keeps_the_first_of_its_highest_points():
    y = np.array([[3, 4, 4, np.nan, 10], [np.nan, 0, 7, 6, np.nan]])
    assert grids.highest_points(np.array([0, 0, 0, 2, 2]), y, 2).tolist() == [1, 4, 6, 7, 8]
