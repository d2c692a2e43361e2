"""Each tool's layout gives the right cell."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support import SAMPLES
from support.reading import read, read_text
from tissuewise.base.errors import InputError
from tissuewise.formats.catalogue import FORMATS
from tissuewise.formats.reader import head_of
from tissuewise.formats.source import Source

FLOOR = math.log(2.2250738585072e-308)

# The format, a header, a row, and that row's effect allele. Each row has p = 0.01 and effect 0.5,
# unless its format gives only z.
LAYOUTS = [
    ("omiga", "pheno_id variant_id af beta_g1 beta_se_g1 pval_g1", "G v 0.1 0.5 0.2 0.01", ""),
    (
        "genesis",
        "variant.id n.obs Score Score.SE Score.pval Est Est.SE",
        "v 9 13 5 0.01 0.5 0.2",
        "",
    ),
    ("rmvp", "SNP CHROM POS REF ALT MAF Effect SE yield.GLM", "v 1 5 A C 0.1 0.5 0.2 0.01", "C"),
    ("emmax", "ps_id beta se p", "v 0.5 0.2 0.01", ""),
    ("limma", "ID logFC AveExpr t P.Value adj.P.Val B", "v 0.5 7 2.6 0.01 1 -3", ""),
    ("generic", "Gene_ID rsID Estimate Pval", "G v 0.5 0.01", ""),
    ("generic", "SNP EA NEA OR -log10(P)", "v A C 1.648721 2", "A"),
    ("generic", "SNP beta LOG10P", "v 0.5 2", ""),
    ("generic", "SNP beta LOG10P", "v 0.5 -2", ""),
    ("generic", "SNP beta se", "v 0.5 0.1941122", ""),
    ("matrix_eqtl", "SNP gene beta t-stat p-value FDR", "v G 0.5 2.6 0.01 0.3", ""),
    ("qtltools", "phe_id var_id nom_pval r_squared slope", "G v 0.01 0.2 0.5", ""),
    (
        "tensorqtl",
        "phenotype_id variant_id tss_distance maf pval_nominal slope slope_se",
        "G v 5 0.1 0.01 0.5 0.2",
        "",
    ),
    ("fastqtl", "gene_id variant_id af pval_nominal slope", "G v 0.1 0.01 0.5", ""),
    (
        "eqtl_catalogue",
        "gene_id variant ref alt pvalue beta molecular_trait_id",
        "X v C A 0.01 0.5 G",
        "A",
    ),
    (
        "gwas_ssf",
        "chromosome base_pair_location effect_allele other_allele hazard_ratio neg_log_10_p_value "
        "rsid ref_allele",
        "1 5 A C 1.648721 2 v EA",
        "A",
    ),
    ("plink", "CHR SNP BP A1 TEST NMISS OR STAT P", "1 v 5 A ADD 90 1.648721 2.6 0.01", "A"),
    (
        "plink2",
        "#CHROM POS ID REF ALT PROVISIONAL_REF? A1 OMITTED A1_FREQ TEST OBS_CT BETA SE T_STAT "
        "NEG_LOG10_P",
        "1 5 v A C Y A C 0.1 ADD 90 0.5 0.2 2.6 2",
        "A",
    ),
    (
        "regenie",
        "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P EXTRA",
        "1 5 v C A 0.1 90 ADD 0.5 0.2 6.6 2 NA",
        "A",
    ),
    (
        "saige",
        "CHR POS MarkerID Allele1 Allele2 AF_Allele2 BETA SE Tstat p.value p.value.NA BETA_c",
        "1 5 v C A 0.1 0.5 0.2 24 0.01 0.3 9",
        "A",
    ),
    (
        "bolt_lmm",
        "SNP CHR BP GENPOS ALLELE1 ALLELE0 A1FREQ BETA SE P_BOLT_LMM_INF P_BOLT_LMM",
        "v 1 5 0 A C 0.1 0.5 0.2 1.0E-02 3.0E-01",
        "A",
    ),
    (
        "gemma",
        "chr rs ps allele1 allele0 af beta se p_wald p_lrt",
        "1 v 5 A C 0.1 0.5 0.2 0.01 0.3",
        "A",
    ),
    (
        "metal",
        "MarkerName Allele1 Allele2 Effect StdErr log(P) Direction",
        "v a c 0.5 0.0000 -2 +?",
        "a",
    ),
    ("generic", "rsid ref alt coded_allele beta p", "v A C A 0.5 0.01", "A"),
    ("tensorqtl_trans", "variant_id phenotype_id pval b b_se af", "v G 0.01 0.5 0.1941 0.1", ""),
    (
        "eqtlgen",
        "Pvalue SNP SNPChr SNPPos AssessedAllele OtherAllele Zscore Gene GeneSymbol",
        "0.01 v 1 5 A C 2.575829 G S",
        "A",
    ),
    (
        "gwas_vcf",
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT HR",
        "1 5 v C A . PASS . ES:SE:LP 0.5:0.1941:2",
        "A",
    ),
    (
        "gwas_harmonised",
        "hm_rsid hm_other_allele hm_effect_allele hm_beta effect_allele other_allele beta p_value",
        "v C A 0.5 C A -0.5 0.01",
        "A",
    ),
    ("plink_qassoc", "CHR SNP BP NMISS BETA SE R2 T P", "1 v 5 90 0.5 0.1941 0.1 2.576 0.01", ""),
    (
        "regenie_htp",
        "Name Chr Pos Ref Alt Model Effect LCI_Effect Pval Info",
        "v 1 5 C A ADD-WGR-LR 0.5 0.12 0.01 REGENIE_SE=0.1941;MAC=9",
        "A",
    ),
    (
        "finngen",
        "#chrom pos ref alt rsids nearest_genes pval mlogp beta sebeta af_alt",
        "1 5 C A rs1,rs2 X,Y 0.01 2 0.5 0.1941 0.1",
        "A",
    ),
    (
        "neale",
        "variant minor_allele minor_AF beta se tstat pval",
        "v C 0.1 0.5 0.1941 2.576 0.01",
        "",
    ),
    (
        "daner",
        "CHR SNP BP A1 A2 FRQ_A_120 FRQ_U_340 INFO OR SE P ngt",
        "1 v 5 A C 0.2 0.1 0.9 1.648721 0.1941 0.01 0",
        "A",
    ),
    (
        "smr",
        "SNP Chr BP A1 A2 Freq Probe Probe_Chr Probe_bp Gene Orientation b SE p",
        "v 1 5 A C 0.1 G 1 9 S + 0.5 0.1941 0.01",
        "A",
    ),
    ("smr_esd", "Chr SNP Bp A1 A2 Freq Beta se p", "1 v 5 A C 0.1 0.5 0.1941 0.01", "A"),
    (
        "fastgwa",
        "CHR SNP POS A1 A2 N AF1 T SE_T P_noSPA BETA SE P CONVERGE",
        "1 v 5 A C 90 0.1 13.3 5.2 0.02 0.5 0.1941 0.01 1",
        "A",
    ),
    ("gcta", "Chr SNP bp A1 A2 Freq b se p", "1 v 5 A C 0.1 0.5 0.1941 0.01", "A"),
    ("gcta", "SNP A1 A2 freq b se p N", "v A C 0.1 0.5 0.1941 0.01 90", "A"),
    (
        "gcta",
        "Chr SNP bp ReferenceAllele OtherAllele Freq b se p",
        "1 v 5 A C 0.1 0.5 0.1941 0.01",
        "A",
    ),
    (
        "decode",
        "Chrom Pos Name rsids effectAllele otherAllele Beta Pval minus_log10_pval SE N ImpMAF",
        "1 5 1:5:A:C v A C 0.5 0.01 2 0.1941 90 0.1",
        "A",
    ),
    ("hail", "locus alleles n beta standard_error p_value", "v [C,A] 90 0.5 0.1941 0.01", "A"),
    ("ldsc", "SNP A1 A2 Z N", "v A C 2.575829 90", "A"),
]


@pytest.mark.parametrize(("name", "header", "row", "allele"), LAYOUTS)
def test_layouts_are_recognised(tmp_path, name, header, row, allele):
    cells, _ = read_text(tmp_path, f"{header} | {row}")
    pd.testing.assert_frame_equal(cells, read(tmp_path / "in.txt", format=name)[0])
    cell = cells.iloc[0]
    assert head_of(str(tmp_path / "in.txt"), Source([])).layout.format == name
    assert (cell.variant, cell.effect_allele) == (
        "1:5" if name in ("finngen", "decode") else "v",
        allele,
    )
    assert cell.gene == ("G" if "G" in row.split() else "")
    effect = 2.575829 if name in ("eqtlgen", "ldsc") else 0.5
    assert [math.exp(cell.log_p), cell.effect] == pytest.approx([0.01, effect], rel=1e-5)


def test_every_format_has_a_case():
    assert {layout[0] for layout in LAYOUTS} == set(FORMATS)


SAME_DATA = [
    *(f"matrix_eqtl/{name}" for name in ("noFDR.txt", "write_csv.csv", "write_table_default.txt")),
    "matrix_eqtl/write_table_tab.txt",
    "tensorqtl/sim.cis_qtl_pairs.chr1.parquet",
    "fastqtl/nominal_headerless_9col.txt",
    *(f"qtltools/{name}.txt" for name in ("plain_15col", "std-err_16col", "grp-best_17col")),
]


@pytest.mark.parametrize("name", SAME_DATA)
def test_eqtl_tools_agree_on_the_same_data(name):
    expected = pd.read_csv(SAMPLES / "matrix_eqtl/linear.txt", sep="\t").query("beta != 0")
    cells, counts = read(SAMPLES / name, format=name.split("/")[0])
    both = cells.merge(expected, left_on=["gene", "variant"], right_on=["gene", "SNP"])
    assert len(both) == counts["cells"] == 33
    np.testing.assert_allclose(both.effect, both.beta, rtol=1e-3)
    np.testing.assert_allclose(both.log_p, np.log(both["p-value"]), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "log_p", "effect"),
    [
        ("matrix_eqtl/anova.txt", FLOOR, np.nan),
        ("gemma/lmm2.assoc.txt", FLOOR, np.nan),
        ("gemma/lmm3.assoc.txt", math.log(8.417816e-91), 0.9998862),
        ("plink19/covar_ci.assoc.logistic", math.log(0.4043), math.log(0.9)),
        ("plink2/covar.glm.logistic.hybrid", math.log(0.404308), math.log(0.900018)),
        ("plink2/covar.glm.linear", math.log(2.55198) - 493 * math.log(10), 1.0004),
        ("qtltools/grp-mean_16col.txt", math.log(1.30468e-33), 0.476544),
        ("qtltools/grp-pca1_17col.txt", math.log(3.2567e-94), 1.10253),
    ],
)
def test_first_cells_of_the_other_samples(name, log_p, effect):
    cells, _ = read(SAMPLES / name, format=name.split("/")[0] if "qtltools" in name else "")
    assert [cells.log_p[0], cells.effect[0]] == pytest.approx([log_p, effect], nan_ok=True)
    assert "chr1_5000_G_A_b38" not in set(cells.variant)


@pytest.mark.parametrize("header_at", [0, 3, 36])
def test_a_qtltools_header_may_be_anywhere_among_the_chunks(tmp_path, header_at):
    lines = (SAMPLES / "qtltools/std-err_16col.txt").read_text().splitlines(keepends=True)
    lines.insert(header_at, (SAMPLES / "qtltools/chunk0_header_std-err.txt").read_text())
    (tmp_path / "in").write_text("".join(lines))
    counts = read(tmp_path / "in", format="qtltools")[1]
    assert (counts["cells"], counts["not_a_row"]) == (33, 1)


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("qtltools", "G 1 5 5 + 12 -4 v 1 9 9 0.01 0.5 1"),
        ("fastqtl", "G v -4 0.01 0.5"),
        ("fastqtl", "G v -4 0.01 0.5 0.2"),
        ("eqtl_catalogue", "G 1 9 C A v 9 0.2 0.01 0.5 0.2 SNP 9 90 NA O X 1.5 rs1"),
        ("eqtl_catalogue", "v NA 0.01 O G 0.2 X 1.5 0.5 0.2 90 9 1 9 C A SNP rs1"),
    ],
)
def test_headerless_layouts(tmp_path, name, row):
    cell = read_text(tmp_path, row, format=name)[0].iloc[0]
    assert (cell.gene, cell.variant, cell.log_p, cell.effect) == ("G", "v", math.log(0.01), 0.5)


def test_an_ambiguous_layout_is_never_guessed(tmp_path):
    row = "G 1 5 5 + 3 12 4 77 1 9 9 0 0.2 0.5 1"  # numeric IDs fit a shifted layout too
    with pytest.raises(InputError, match=r"(?s)more than one layout.*qtltools:grp-mean"):
        read_text(tmp_path, row.replace("9 0 0.2", "9 1 0.2"), format="qtltools")
    assert read(tmp_path / "in.txt", format="qtltools:grp-mean")[0].variant[0] == "77"


def test_named_columns_win_and_none_disables(tmp_path):
    text = "marker probe score p b se | v G 3 0.5 0.5 0"
    columns = {"neg_log10_p": "Score", "gene": "none", "se": "none"}
    cell = read_text(tmp_path, text, columns=columns)[0].iloc[0]
    assert (cell.gene, cell.log_p) == ("", pytest.approx(math.log(1e-3)))


def test_tiny_p_values_keep_their_exponent(tmp_path):
    text = "variant p | a 1.8E-3796 | b 0.0001e-400 | c 1e-320 | d 1.5D-05 | e 1e0000000000000000"
    expected = [math.log10(1.8) - 3796, -404, -320, math.log10(1.5e-5), 0]
    assert (read_text(tmp_path, text)[0].log_p / math.log(10)).tolist() == pytest.approx(expected)


def test_off_scale_p_values_fall_back_on_the_statistic(tmp_path):
    rows = "a 1 100 2.2250738585072e-308 | b 1 160.3 0 | c 1 Inf 0 | d 1 5 0.0000"
    floored, counts = read_text(tmp_path, f"variant beta t p | {rows}")
    assert floored.log_p[:3].tolist() == pytest.approx([FLOOR] * 3)
    assert floored.log_p[0] > floored.log_p[1] > floored.log_p[2]
    assert floored.log_p[3] == pytest.approx(math.log(2 * stats.norm.sf(5)))
    assert (counts["p_at_floor"], counts["p_from_z"]) == (3, 1)
    cells, counts = read(tmp_path / "in.txt", dfs=[598])
    assert cells.log_p[1] / math.log(10) == pytest.approx(-492.8, abs=0.1)
    assert (counts["p_at_floor"], counts["p_from_t"]) == (1, 3)


def test_lines_without_a_test_are_counted_by_reason(tmp_path):
    missing = " | ".join(
        f"G m {word} 1 1" for word in ("NA", "nan", "-nan", ".", "#NA", "NR", "null")
    )
    rows = "G a 1 0 -nan | G b 0.3 0.3 0 | G NA NA NA NA | . c 0.5 1 1 | | G ok 1 0.001 1"
    cells, counts = read_text(tmp_path, f"gene variant p beta se | {missing} | {rows}")
    assert cells.variant.tolist() == ["ok"]
    assert counts == {
        "cells": 1,
        "not_a_row": 2,
        "no_id": 2,
        "placeholder": 1,
        "zero_se": 1,
        "no_p": 7,
    }


def test_an_effect_rounded_to_zero_takes_its_sign_from_the_statistic(tmp_path):
    cells, counts = read_text(
        tmp_path, "variant p beta z | a 1e-9 0.0000 -6 | b 1e-9 -1e-60 NA | c 1e-9 0 NA"
    )
    assert np.sign(cells.effect.astype(np.float32)).tolist() == [-1, -1, 0]
    assert counts["zero_effect"] == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("variant p | a 0.5 | | b 7.31", "line 4: .*'7.31', .* outside 0..1.*neg_log10_p_c"),
        ("variant p | a -0.2", "line 2: .*'-0.2'.* log10_p_column"),
        ("variant p | a -1e-400", "line 2: .*'-1e-400'"),
        ("variant p | a 0.5 | b <0.001", "line 3: .*'<0.001', which is not a number"),
        ("variant p beta | a 0.5 1.5 | b 0.5 1,234", "line 3: .*'1,234'"),
        ("variant log10p | a -2 | b 2", "line 3: .* more than 1"),
        ("variant p or | a 0.5 -1", "line 2: .*beta_column"),
        ("variant p se | a 0.5 -1", "line 2: .*never negative"),
        ("variant p | a 0.5 | b 0.5 7", "line 3: 3 fields where 2 are expected"),
        ("variant p beta | a 0.5 1 | b 0.5", "line 3: 2 fields .*truncated"),
        ("gene variant beta | G a 1", "no p column .*p_column"),
        ("variant p_adj beta se | a 0.5 1 1", "no p column"),
        ("gene p | G 0.5", "no variant column"),
        ("variant p P | a 0.5 0.1", "two columns named"),
        ("a 0.5 | variant p | b 0.1", "line 2: there are rows above the header"),
        ("SNP A1 A2 BETA P | rs1 T C 0.1 0.5", "effect_allele_column"),
        ("G v -4 0.01 0.5", "give its format"),
        ("variant_id gene_id pval_nominal pval_nominal_threshold | v G 0 0", "significant pairs"),
        ("phenotype_id variant_id pval_nominal pval_beta | G v 1e-9 1e-5", "best variant"),
        ("GENPOS ID ALLELE0 ALLELE1 LOG10P.Y1 LOG10P.Y2 | 1 v A C 2 2", "columns for each tissue"),
        ("molecular_trait_id variant pvalue p_perm p_beta | G v 0 0 0", "permutation results"),
        ("probeID topSNP A1 A2 b_SMR p_SMR | G v A C 1 0.1", "SMR tests.*--query 1"),
        ("SNP A1 A2 Z N INFO | v A C 1 90 1", "effect_allele_column"),
        ("", "empty"),
    ],
)
def test_bad_input_names_the_file_line_value_and_remedy(tmp_path, text, words):
    with pytest.raises(InputError, match=f"(?s)in.txt.*{words}"):
        read_text(tmp_path, text)
