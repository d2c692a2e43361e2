"""answer.tsv of a run on `known_study`, from the manual and the other expected tables."""

import numpy as np
import pandas as pd
from scipy import stats

from support import differ_oracle, ld_oracle, oracle
from support.known_study import TISSUES


def expected_answer(expected):
    """Return its columns, and each gene's number of `cond_gene` calls."""
    effects = pd.DataFrame({k: np.asarray(v) for k, v in expected.effects.items()})
    genes = zip(expected.leads.groupby("gene"), expected.compared.p_differ, strict=True)
    table = pd.concat(
        _of_gene(expected, lead, effects[effects.gene == gene], p_differ)
        for (gene, lead), p_differ in genes
    )
    for tissue in TISSUES:
        own = (table.tissue == tissue) & table.q_in_tissue.notna()
        table.loc[own, "q_in_tissue"] = oracle.bh(table.q_in_tissue[own])
    return dict(table.drop(columns="cond_gene").items()), table.groupby("gene").cond_gene.sum()


def _of_gene(expected, lead, effects, p_differ):
    call, alpha, test = expected.config["call"] or "cond_gene", expected.alpha, expected.test
    gene, tau = expected.tested[expected.tested.gene == lead.gene.iloc[0]], lead.tau.iloc[0]
    tissues = [tissue for tissue in TISSUES if tissue in set(gene.tissue)]

    def adjust(p):
        procedure = {"bh": oracle.bh, "holm": oracle.holm}[expected.config["procedure"]]
        return pd.Series(procedure(np.minimum(p.to_numpy(float), 1)), p.index).reindex(tissues)

    z = gene.pivot(index="variant", columns="tissue", values="z")[tissues]
    p_gene = pd.Series(ld_oracle.p_gene(z.to_numpy(), tau, *test), tissues)
    lead, effects = lead.set_index("tissue"), effects.set_index("tissue")
    r_k, share = alpha / lead.level, len(expected.selected) / expected.m
    valid = {"cond_gene": p_gene, "cond_ld": lead.p_ld, "cond_mt": lead.p_cond * r_k}.get(call)
    p_adj = (adjust(lead.p) / share).clip(upper=1) if valid is None else adjust(valid)
    if call == "cond_mt":
        p_adj = (adjust(lead.p_cond) * r_k).clip(upper=1).reindex(tissues)

    best = gene.sort_values(["p", "variant"]).groupby("tissue").first().loc[tissues]
    gain = (best.z**2 - lead.z**2).dropna().clip(lower=0)
    elsewhere = adjust(z.count()[gain.index] * stats.chi2.sf(gain, 1))
    called = p_adj <= alpha
    other = called & ~(elsewhere > alpha)
    name = "ci_ld" if call == "cond_ld" else "ci_adj"
    low, high = effects[f"{name}_low"], effects[f"{name}_high"]
    for j, tissue in enumerate(lead.index if call == "cond_gene" else ()):
        row, cell = lead.z.to_numpy(), lead.loc[tissue]
        right, level = (
            0.05 + 0.9 * ld_oracle.right_share(row, j, *test),
            effects.ci_ld_alpha[tissue],
        )
        stretches = oracle.selecting_stretches(row, j, tau, *test)
        for limit, chance in ((low, level * right), (high, 1 - level * (1 - right))):
            mean = oracle.mean_with_chance(cell.z, stretches, chance)
            limit[tissue] = cell.beta + (mean - cell.z) * cell.scale
    reach = stats.norm.isf(alpha / 2 / z.count()) * best.scale
    half = differ_oracle.p_under_half_of_strongest(lead.beta.to_numpy(), lead.apart.to_numpy())
    half = adjust(pd.Series(half, lead.index)).clip(lower=p_differ)

    def chosen(of_best, of_lead):
        return of_best.where(other, of_lead)

    columns = {
        "gene": gene.gene.iloc[0],
        "gene_name": None,
        "tissue": tissues,
        "called": called,
        "p_adj": p_adj,
        "q_in_tissue": np.nan if valid is None else valid.clip(upper=1),
        "signal": other.map({True: "other", False: "lead"}).where(called),
        "variant": chosen(best.variant, lead.variant.iloc[0]),
        "effect_allele": chosen(best.effect_allele, lead.effect_allele.iloc[0]),
        "effect": chosen(best.beta, lead.beta),
        "ci_low": chosen(best.beta - reach, low),
        "ci_high": chosen(best.beta + reach, high),
        "under_half": (half <= alpha).astype("boolean").where(half.notna()),
        # Too few genes have signal for a prior. tests/stats/effects has these columns' values.
        **dict.fromkeys(("effect_shrunk", "sd_shrunk", "lfsr"), np.nan),
        "cond_gene": adjust(p_gene) <= alpha,
    }
    return pd.DataFrame(columns, tissues).reset_index(drop=True)
