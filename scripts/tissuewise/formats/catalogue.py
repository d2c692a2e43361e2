"""Every input format, as data. Column names are compared in the form that `plain` gives them."""

import math
import re
from dataclasses import replace
from functools import lru_cache

from tissuewise.formats.format import Caution, Format, Habits, Packing, Repeated

TEXT_FIELDS = (
    *("gene", "variant", "tissue", "test", "chromosome"),
    *("effect_allele", "other_allele", "ref", "alt", "provisional_ref", "vcf_sample"),
    *("converged", "low_confidence", "hm_code"),
)
LOG_FACTORS = {"neg_log10_p": -math.log(10), "log10_p": math.log(10), "neg_ln_p": -1, "ln_p": 1}
"""What turns each way of writing a p-value's logarithm into the natural one."""

P_FIELDS = ("p", *LOG_FACTORS)
EFFECT_FIELDS = ("beta", "odds_ratio")
STATISTIC_FIELDS = ("z", "t")
NUMBER_FIELDS = (
    *(*P_FIELDS, *EFFECT_FIELDS, *STATISTIC_FIELDS),
    *("f", "se", "frequency", "maf", "position"),
)
FIELDS = TEXT_FIELDS + NUMBER_FIELDS

_WORD = re.compile(r"[^\W_]+")


@lru_cache(maxsize=10_000)
def plain(name: str) -> str:
    """Lower the case and unify punctuation, keeping a leading minus.

    >>> [plain(name) for name in ("#CHROM", " P-Value ", "LOG(OR)_SE", "-log10(P)")]
    ['chrom', 'p_value', 'log_or_se', 'neg_log10_p']
    """
    return "_".join(_WORD.findall(re.sub(r"^\s*[-\N{MINUS SIGN}]", "neg ", name.lower())))


_TOP_HITS = "it holds only the best variant of each phenotype; use the nominal pass"
_SIGNIFICANT = "it holds only significant pairs, cut at a threshold per gene; use all pairs"
_CREDIBLE_SETS = (
    "it holds credible sets, whose variants were selected on significance; use the dataset's "
    "nominal results, the .all.tsv.gz file"
)
_PERMUTED = (
    "it holds permutation results, with only the best variant of each trait; use the dataset's "
    "nominal results, the .all.tsv.gz file"
)
_SMR_TESTS = (
    "it holds SMR tests, one for the best variant of each significant probe; export the eQTL "
    "results themselves, with smr --beqtl-summary NAME --query 1"
)
_MINOR_ALLELE = (
    "Effects in {} are per each study's minor allele, which PLINK's .qassoc does not name, so "
    "signs cannot be aligned between tissues. Use PLINK's --linear, which names A1, or a test "
    "without signs, such as fisher."
)
_SIGNIFICANT_TRAITS = (
    "By their names, these are the eQTL Catalogue's .cc files: {}. They hold only traits with a "
    "fine-mapped signal, so error rates are not controlled, and a gene looks untested where it has "
    "no signal. For gene expression, use the .all files. For splicing, exons and transcripts the "
    "Catalogue has none, so run the association tests again, or treat the results as exploratory."
)
_TOP_INTERACTIONS = "it holds only the top hits, one variant for each phenotype; use all pairs"

_QTLTOOLS_STARTS = {
    "plain": "phe_id phe_chr phe_from phe_to phe_strd",
    "grp-mean": "grp_id phe_chr phe_from phe_to phe_strd n_phe_in_grp",
    "grp-best": "grp_id phe_chr phe_from phe_to phe_strd phe_id n_phe_in_grp",
    "grp-pca1": "grp_id phe_chr phe_from phe_to phe_strd ve_by_pc1 n_phe_in_grp",
}
_QTLTOOLS_ENDS = {"": "r_squared slope", "+std-err": "r_squared slope slope_se", "+1.2": "slope"}
_QTLTOOLS_MIDDLE = "n_var_in_cis dist_phe_var var_id var_chr var_from var_to nom_pval"
_GTEX = {"p": "pval_nominal", "beta": "slope", "se": "slope_se", "frequency": "af", "maf": "maf"}
_GTEX_IDS = "_b3[78]$"
_A1_COUNTED = {"variant": "snp", "effect_allele": "a1", "other_allele": "a2"}
_ALT_COUNTED = {"effect_allele": "alt", "other_allele": "ref", "ref": "ref", "alt": "alt"}
_HARMONISER = Habits(zero_is_tiny=True)
_RMVP_P = "*_(glm|mlm|farmcpu)"
_UNCONVERGED = "(*_)?(not_?|non_?|un|failed_to_)converged?"
_Z_NAMES = "z zscore z_score z_stat zstat"

# In the order tried: the first whose marks are all in the header is taken.
FORMATS = {
    "matrix_eqtl": Format(
        ("snp gene t_stat p_value", "snp gene f_test p_value", "snps gene statistic pvalue"),
        # Saved from R, `statistic` is t if there is a beta, and F if there is none.
        {"variant": "snp snps", "gene": "gene", "p": "p_value pvalue", "beta": "beta"}
        | {"t": "t_stat statistic", "f": "f_test statistic"},
        missing_phenotype="mean",
    ),
    "qtltools": Format(
        ("var_id nom_pval",),
        {"gene": "phe_id grp_id", "variant": "var_id", "p": "nom_pval", "beta": "slope"}
        | {"se": "slope_se", "chromosome": "var_chr", "position": "var_from"},
        headerless={
            start + end: f"{before} {_QTLTOOLS_MIDDLE} {after} best_hit"
            for start, before in _QTLTOOLS_STARTS.items()
            for end, after in _QTLTOOLS_ENDS.items()
        },
        refuse={"adj_beta_pval": _TOP_HITS, "bwd_pval": _TOP_HITS},
        missing_phenotype="mean",
    ),
    "tensorqtl": Format(
        ("phenotype_id variant_id pval_nominal", "phenotype_id variant_id pval_g b_g"),
        {"gene": "phenotype_id", "variant": "variant_id"} | _GTEX,
        refuse={
            "pval_beta": _TOP_HITS,
            "pval_nominal_threshold": _SIGNIFICANT,
            "pval_emt": _TOP_INTERACTIONS,
        },
        repeated=Repeated({"p": "pval_{}", "beta": "b_{}", "se": "b_{}_se"}, terms="g|gi|g_.*"),
        counts_alt_of=_GTEX_IDS,
    ),
    "tensorqtl_trans": Format(
        ("phenotype_id variant_id pval b b_se",),
        {"gene": "phenotype_id", "variant": "variant_id", "p": "pval", "beta": "b", "se": "b_se"}
        | {"frequency": "af"},
    ),
    "omiga": Format(
        ("pheno_id variant_id pval_g1",),
        {"gene": "pheno_id", "variant": "variant_id", "frequency": "af"},
        refuse={"num_var": _TOP_HITS, "pval_g1_threshold": _SIGNIFICANT},
        repeated=Repeated({"p": "pval_{}", "beta": "beta_{}", "se": "beta_se_{}"}, terms=r"g\d"),
    ),
    "fastqtl": Format(
        ("gene_id variant_id pval_nominal",),
        {"gene": "gene_id", "variant": "variant_id"} | _GTEX,
        headerless={
            "original": "gene_id variant_id tss_distance pval_nominal",
            "slope": "gene_id variant_id tss_distance pval_nominal slope",
            "v6p": "gene_id variant_id tss_distance pval_nominal slope slope_se",
            "v7": "gene_id variant_id tss_distance ma_samples ma_count maf pval_nominal slope "
            "slope_se",
        },
        refuse={"pval_nominal_threshold": _SIGNIFICANT, "pval_beta": _TOP_HITS},
        counts_alt_of=_GTEX_IDS,
        missing_phenotype="mean",
    ),
    "eqtl_catalogue": Format(
        ("molecular_trait_id variant pvalue", "molecular_trait_id variant cs_id"),
        {"gene": "molecular_trait_id", "variant": "variant", "p": "pvalue", "beta": "beta"}
        | {"se": "se", "effect_allele": "alt", "other_allele": "ref", "ref": "ref", "maf": "maf"},
        headerless={
            "uniform": "molecular_trait_id chromosome position ref alt variant ma_samples maf "
            "pvalue beta se type ac an r2 molecular_trait_object_id gene_id median_tpm rsid",
            "imported": "variant r2 pvalue molecular_trait_object_id molecular_trait_id maf "
            "gene_id median_tpm beta se an ac chromosome position ref alt type rsid",
        },
        refuse={"cs_id": _CREDIBLE_SETS, "p_perm": _PERMUTED, "p_beta": _PERMUTED},
        caution=Caution("significant_traits_only", _SIGNIFICANT_TRAITS, named=r"\.cc(\.|$)"),
        ignores="chromosome position",  # the ID holds both
    ),
    "eqtlgen": Format(
        ("snp snpchr assessedallele zscore",),
        {"gene": "gene", "variant": "snp", "chromosome": "snpchr", "position": "snppos"}
        | {"effect_allele": "assessedallele", "other_allele": "otherallele"}
        | {"p": "pvalue", "z": "zscore"},
    ),
    "gwas_vcf": Format(
        ("chrom pos id ref alt qual filter info format",),
        {"variant": "id", "chromosome": "chrom", "position": "pos", "vcf_format": "format"}
        | _ALT_COUNTED,
        packing=Packing(
            "vcf",
            "vcf_sample",
            {"neg_log10_p": "LP", "beta": "ES", "se": "SE", "z": "EZ", "frequency": "AF"},
        ),
    ),
    "gwas_harmonised": Format(
        ("hm_effect_allele hm_other_allele hm_beta", "hm_effect_allele hm_odds_ratio"),
        {"variant": "hm_rsid hm_variant_id", "chromosome": "hm_chrom", "position": "hm_pos"}
        | {"effect_allele": "hm_effect_allele", "other_allele": "hm_other_allele"}
        | {"p": "p_value", "se": "standard_error", "frequency": "hm_effect_allele_frequency"}
        | {"beta": "hm_beta", "odds_ratio": "hm_odds_ratio"},
        # These are the authors' own, and may count the other allele or lie on the other strand.
        ignores="effect_allele other_allele effect_allele_frequency beta odds_ratio hazard_ratio "
        + _Z_NAMES,
        habits=_HARMONISER,
    ),
    "gwas_ssf": Format(
        ("chromosome base_pair_location effect_allele other_allele",),
        {"variant": "variant_id rsid", "chromosome": "chromosome", "position": "base_pair_location"}
        | {"effect_allele": "effect_allele", "other_allele": "other_allele", "ref": "ref_allele"}
        | {"p": "p_value", "neg_log10_p": "neg_log_10_p_value", "se": "standard_error"}
        | {"beta": "beta", "odds_ratio": "odds_ratio hazard_ratio"}
        | {"frequency": "effect_allele_frequency"},
        habits=replace(
            _HARMONISER,
            ref_words=("EA", "OA"),
            mitochondrial="25",
            lifted_if="hm_coordinate_conversion",
        ),
    ),
    "plink2": Format(
        ("id a1 obs_ct", "id ref alt a1", "id a1 test"),
        {"variant": "id", "chromosome": "chrom", "position": "pos", "test": "test"}
        | {"effect_allele": "a1", "other_allele": "omitted ax", "ref": "ref", "alt": "alt alt1"}
        | {"p": "p", "neg_log10_p": "neg_log10_p log10_p", "se": "se log_or_se"}
        | {"beta": "beta", "odds_ratio": "or", "t": "t_stat t_or_f_stat"}
        | {"z": "z_stat z_or_f_stat", "frequency": "a1_freq"}
        | {"provisional_ref": "provisional_ref", "low_confidence": "errcode"},
        missing_phenotype="plink",
    ),
    "plink": Format(
        ("snp a1 test nmiss", "snp a1 f_a f_u a2"),
        {"variant": "snp", "chromosome": "chr", "position": "bp", "test": "test"}
        | {"effect_allele": "a1", "other_allele": "a2", "p": "p", "se": "se"}
        | {"beta": "beta", "odds_ratio": "or", "t": "stat"},
        missing_phenotype="plink",
    ),
    "plink_qassoc": Format(
        ("snp nmiss beta se r2 t p",),
        {"variant": "snp", "chromosome": "chr", "position": "bp"}
        | {"p": "p", "beta": "beta", "se": "se", "t": "t"},
        caution=Caution("alleles_unnamed", _MINOR_ALLELE, unless="effect_allele"),
        ignores="ref alt",  # if added, they do not say which is the minor allele
        missing_phenotype="plink",
    ),
    "regenie_htp": Format(
        ("name ref alt model effect lci_effect pval",),
        {"variant": "name", "chromosome": "chr", "position": "pos", "p": "pval"}
        | {"frequency": "aaf", "htp_effect": "effect", "htp_model": "model", "htp_info": "info"}
        # Ref is only the allele that is not counted.
        | {"effect_allele": "alt", "other_allele": "ref"},
        packing=Packing(
            "htp", "htp_info", {"beta": "REGENIE_BETA", "se": "REGENIE_SE", "neg_log10_p": "LOG10P"}
        ),
        missing_phenotype="only_na",
    ),
    "regenie": Format(
        ("genpos id allele0 allele1",),
        {"variant": "id", "chromosome": "chrom", "position": "genpos", "test": "test"}
        | {"effect_allele": "allele1", "other_allele": "allele0", "frequency": "a1freq"}
        | {"neg_log10_p": "log10p", "beta": "beta", "se": "se"},
        repeated=Repeated({"neg_log10_p": "log10p_{}", "beta": "beta_{}", "se": "se_{}"}),
        missing_phenotype="only_na",
    ),
    "saige": Format(
        ("allele1 allele2 af_allele2",),
        {"variant": "markerid rsid snpid", "chromosome": "chr", "position": "pos"}
        | {"effect_allele": "allele2", "other_allele": "allele1", "frequency": "af_allele2"}
        | {"p": "p_value", "beta": "beta", "se": "se"},
    ),
    "bolt_lmm": Format(
        ("snp allele1 allele0 a1freq",),
        {"variant": "snp", "chromosome": "chr", "position": "bp", "frequency": "a1freq"}
        | {"effect_allele": "allele1", "other_allele": "allele0", "beta": "beta", "se": "se"}
        # BETA and SE belong to the infinitesimal model.
        | {"p": "p_bolt_lmm_inf p_bolt_lmm p_linreg"},
    ),
    "gemma": Format(
        ("rs ps allele1 allele0",),
        {"variant": "rs", "chromosome": "chr", "position": "ps", "frequency": "af"}
        | {"effect_allele": "allele1", "other_allele": "allele0", "beta": "beta", "se": "se"}
        | {"p": "p_wald p_lrt p_score"},
    ),
    "metal": Format(
        ("markername allele1 allele2 direction",),
        {"variant": "markername", "chromosome": "chromosome", "position": "position"}
        | {"effect_allele": "allele1", "other_allele": "allele2", "frequency": "freq1"}
        | {"p": "p_value", "log10_p": "log_p", "beta": "effect", "se": "stderr", "z": "zscore"},
        habits=Habits(rounds_se_to_zero=True, log_p_is_negative=True),
    ),
    "finngen": Format(
        ("chrom pos ref alt rsids pval sebeta",),
        # The ID is the position, since many variants have no rsID and some have several.
        {"chromosome": "chrom", "position": "pos", "frequency": "af_alt", "id_list": "rsids"}
        | {"p": "pval", "neg_log10_p": "mlogp", "beta": "beta", "se": "sebeta"}
        | _ALT_COUNTED,
        packing=Packing("list", "id_list", {"variant": ""}),
    ),
    "decode": Format(
        ("chrom pos name rsids effectallele otherallele minus_log10_pval",),
        {"chromosome": "chrom", "position": "pos", "p": "pval", "neg_log10_p": "minus_log10_pval"}
        | {"effect_allele": "effectallele", "other_allele": "otherallele", "ref": "otherallele"}
        | {"beta": "beta", "se": "se", "maf": "impmaf"},
        habits=Habits(ids_begin_with_effect=True),
    ),
    "hail": Format(
        ("locus alleles p_value",),
        {"variant": "locus", "p": "p_value", "beta": "beta", "se": "standard_error"}
        | {"t": "t_stat", "z": "z_stat", "converged": "fit_converged converged fit"}
        | dict.fromkeys(("effect_allele", "other_allele", "ref"), "alleles"),
    ),
    "neale": Format(
        ("variant minor_allele minor_af tstat pval",),
        {"variant": "variant", "p": "pval", "beta": "beta", "se": "se", "t": "tstat"}
        | {"maf": "minor_af"},
        ignores="minor_allele",
        counts_alt_of=".",
    ),
    "daner": Format(
        ("snp a1 a2 frq_a_* frq_u_*",),
        {"chromosome": "chr", "position": "bp", "frequency": "frq_u_*", "p": "p", "se": "se"}
        | {"beta": "beta", "odds_ratio": "or"}
        | _A1_COUNTED,
    ),
    "smr": Format(
        ("snp a1 a2 probe probe_chr b se p", "topsnp p_smr"),
        {"gene": "probe", "chromosome": "chr", "position": "bp", "frequency": "freq"}
        | {"p": "p", "beta": "b", "se": "se"}
        | _A1_COUNTED,
        refuse={"p_smr": _SMR_TESTS},
    ),
    "smr_esd": Format(
        ("chr snp bp a1 a2 freq beta se p",),
        {"chromosome": "chr", "position": "bp", "frequency": "freq"}
        | {"p": "p", "beta": "beta", "se": "se"}
        | _A1_COUNTED,
        only_with="",
    ),
    "fastgwa": Format(
        ("snp a1 a2 af1 beta se p",),
        # In fastGWA-GLMM's output, T is a score and not a t statistic.
        {"chromosome": "chr", "position": "pos", "frequency": "af1"}
        | {"p": "p", "beta": "beta", "se": "se"}
        | _A1_COUNTED,
    ),
    "gcta": Format(
        (
            "chr snp bp a1 a2 freq b se p",
            "snp a1 a2 freq b se p n",
            "chr snp bp referenceallele otherallele freq b se p",
        ),
        {"chromosome": "chr", "position": "bp", "frequency": "freq"}
        | {"variant": "snp", "p": "p", "beta": "b", "se": "se"}
        # Older .mlma files call the counted allele the reference.
        | {"effect_allele": "a1 referenceallele", "other_allele": "a2 otherallele"},
    ),
    "ldsc": Format(
        ("snp a1 a2 z n",),
        {"z": "z", "maf": "frq"} | _A1_COUNTED,
        only_with="frq",
    ),
    "genesis": Format(
        ("variant_id n_obs (spa|score|wald)_pval",),
        {"variant": "variant_id", "chromosome": "chr", "position": "pos", "frequency": "freq"}
        | {"p": "spa_pval score_pval wald_pval", "beta": "est", "se": "est_se"},
    ),
    "rmvp": Format(
        (f"snp effect se {_RMVP_P}",),
        {"variant": "snp", "p": _RMVP_P, "beta": "effect", "se": "se", "maf": "maf"},
    ),
    "emmax": Format(
        ("ps_id beta p",),
        {"variant": "ps_id", "p": "p", "beta": "beta", "se": "se"},
        headerless={"se": "ps_id beta se p", "original": "ps_id beta p"},
    ),
    "limma": Format(
        ("logfc aveexpr t p_value",),
        {"p": "p_value", "beta": "logfc", "t": "t"},
        ignores="b z_std",  # B is the log odds of a difference
    ),
    "generic": Format(
        (),
        {
            "gene": "gene gene_id geneid phenotype_id molecular_trait_id phe_id feature_id feature "
            "probe_id probe gene_name gene_symbol",
            "variant": "variant variant_id variantid snp snps snp_id snpid rsid rs_id rs marker "
            "markername marker_name markerid var_id id",
            "p": "p p_value pvalue pval p_val pval_nominal nom_pval",
            "neg_log10_p": "neg_log10_p neg_log10p neg_log_10_p_value neg_log10_p_value "
            "neg_log10_pval neg_log10_pvalue neglog10p neglog10_p minus_log10_p mlog10p nlog10p "
            "mlogp neglog10_pval",
            "log10_p": "log10_p log10p log10_p_value log10_pval log10_pvalue",
            "beta": "beta slope effect effect_size estimate logfc log2foldchange b log_or logor "
            "log_odds",
            "odds_ratio": "or odds_ratio oddsratio hazard_ratio hr",
            "se": "se stderr std_err std_error standard_error slope_se beta_se se_beta sebeta "
            "lfcse",
            "z": _Z_NAMES,
            "t": "t t_stat tstat t_value t_statistic",
            "effect_allele": "effect_allele effectallele ea tested_allele assessed_allele "
            "assessedallele testedallele coded_allele codedallele counted_allele alt",
            "other_allele": "other_allele otherallele oa nea non_effect_allele noneffect_allele "
            "non_coded_allele noncoded_allele alleles snpalleles",
            "ref": "ref",
            "alt": "alt",
            "frequency": "effect_allele_frequency eaf",
            "chromosome": "chromosome chrom chr",
            "position": "position pos bp base_pair_location",
            "converged": f"converged (?!{_UNCONVERGED}$)(*_)?converged?",
            "low_confidence": f"low_confidence low_confidence_variant {_UNCONVERGED} failed_fit "
            "(fit|model|glm)_failed",
            "hm_code": "hm_code",
        },
        refuse={"pval_emt": _TOP_INTERACTIONS},
    ),
}

USUAL_NAMES = {field: names.split() for field, names in FORMATS["generic"].columns.items()}

NUMBERED_ALLELES = ("a1", "a2", "a0", "allele1", "allele2", "allele0", "allele_1", "allele_2")
"""Names that mean the effect allele in some tools and the other allele in others."""
