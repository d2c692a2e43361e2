"""The lines of the four large tables, for three rows whose every field is written out here."""

import numpy as np

from tissuewise.output.large_tables import COLUMNS, lead_tables, row_tables
from tissuewise.output.tables import as_lines

NAN, THIRD = np.nan, 1 / 3
TISSUES = ["a;b", "c", "d"]
ESTIMATES = (
    *("se", "ci_low", "ci_high", "effect_adj", "ci_adj_low", "ci_adj_high", "ci_alpha"),
    *("ci_ld_low", "ci_ld_high", "ci_ld_alpha"),
)


def three_rows():
    """The first and the last are leads, and only the first has p_ld."""
    log_p = np.log([[0.01, 0.02, 0.03], [0.04, NAN, NAN], [NAN, 0.05, 0.06]])
    keys = {"gene": "ggh", "variant": "uvw", "effect_allele": "ACG", "other_allele": "CGT"}
    log_p_ld = np.log([[0.1, 0.2, NAN], [NAN] * 3, [NAN] * 3])
    rows = {name: np.array([*letters], object) for name, letters in keys.items()}
    rows |= {name: log_p < np.log(0.035) for name in ("naive", "cond", "cond_mt", "bb")}
    rows |= dict.fromkeys(ESTIMATES, np.array([[THIRD, 1, 2], [9, 9, 9], [NAN, 3, 4]]))
    rows |= dict.fromkeys(("effect_pooled", "se_pooled", "i_squared"), np.r_[THIRD, 9, NAN])
    return rows | {
        "n_tissues": np.r_[3, 1, 2],
        "effect": np.array([[2, -0.5, NAN], [1, NAN, NAN], [NAN, 3, 4]]),
        "se_reported": np.array([[0.25, 0.5, NAN], [9, NAN, NAN], [NAN, 1, 2]]),
        "alignment": np.array([[0, 1, 2], [4, 0, 0], [0, 8, 15]]),
        "statistic": np.array([THIRD, 2, 3]),
        "log_p_global": -np.log(10) * np.array([THIRD, 1, 2]),
        "log_p_global_adj": np.log([0.5, 0.2, 0.1]),
        "is_lead": np.array([True, False, True]),
        "n_selected_in_gene": np.r_[2, 2, 1],
        "correlation_shift": np.r_[THIRD, 9, 2],
        "correlation_caution": np.r_[1.0, 9, 0],
        "log_p": log_p,
        "log_p_cond": log_p + np.log(2),
        "log_p_cond_adj": log_p + np.log(3),
        "log_p_ld": log_p_ld,
        "log_p_ld_adj": log_p_ld + np.log(2),
        "cond_ld": log_p < np.log(0.015),
        "n_tissues_at_least": np.r_[2, 9, 0],
        "n_tissues_at_least_ld": np.r_[1, 9, 0],
        "gene_name": np.array(["@g", "@g", None]),
        "best_variant": np.array([[*"uvu"], [*"vvv"], [*"wxy"]], object),
        "log_p_best": log_p - np.log(2),
        "n_effects": np.r_[2, 9, 0],
        "log_p_differ": np.log([0.5, 1, NAN]),
        "log_p_smaller_adj": log_p_ld,
        "smaller": log_p_ld < np.log(0.15),
    }


def check(rows, table, owners, **expected):
    if table in ("genes", "effects"):
        leads = {name: column[rows["is_lead"]] for name, column in rows.items()}
        lines, found = as_lines(lead_tables(leads, TISSUES))[table]
    else:
        lines, found = as_lines(row_tables(rows, TISSUES))[table]
    fields = zip(*(line.rstrip("\n").split("\t") for line in lines.to_pylist()), strict=True)
    columns = dict(zip(COLUMNS[table], map(" ".join, fields), strict=True))
    assert found.tolist() == owners
    assert {name: columns[name] for name in expected} == expected


def test_selected():
    check(
        three_rows(),
        "selected",
        [0, 1, 2],
        n_tissues="3 1 2",
        statistic="0.3333333333 2 3",
        p_global="0.4641589 0.1 0.01",
        neg_log10_p_global="0.3333333333 1 2",
        p_global_adj="0.5 0.2 0.1",
    )


def test_tissue_calls():
    check(
        three_rows(),
        "tissue_calls",
        [0, 0, 0, 1, 2, 2],
        tissue="a;b c d a;b c d",
        p_cond="0.02 0.04 0.06 0.08 0.1 0.12",
        cond_mt="true true true NA false false",
        alignment="unchanged flipped strand assumed unchanged flipped+strand+assumed",
        p_ld="0.1 0.2 NA NA NA NA",
        p_ld_adj="0.2 0.4 NA NA NA NA",
        cond_ld="true false NA NA NA NA",
    )


def test_genes():
    check(
        three_rows(),
        "genes",
        [0, 1],
        n_calls="3 0",
        tissues=r"a\;b;c;d NA",
        directions="up;down;unknown NA",
        n_tissues_at_least="2 0",
        n_calls_ld="1 NA",
        tissues_ld=r"a\;b NA",
        directions_ld="up NA",
        n_tissues_at_least_ld="1 NA",
        correlation_shift="0.333333 2",
        correlation_caution="1 0",
        gene_name="'@g NA",
        effect_pooled="0.333333 NA",
        p_differ="0.5 NA",
        differ_note="NA no_effect_sizes",
    )


def test_effects():
    expected = {"se": "0.333333 1 2 3 4", "se_reported": "0.25 0.5 NA 1 2"}
    expected |= {"best_variant": "u v u x y", "smaller": "true false NA NA NA"}
    check(three_rows(), "effects", [0, 0, 0, 1, 1], effect="2 -0.5 NA 3 4", **expected)


def test_no_file_names_alleles():
    rows = three_rows() | {"alignment": np.empty((3, 0))}
    check(rows, "tissue_calls", [0, 0, 0, 1, 2, 2], alignment=" ".join(["unchanged"] * 6))
