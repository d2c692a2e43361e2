# Needs only a seed. Makes the simulation studies, and the synthetic example with its analysis.

from tissuewise.base.home import WORKFLOW

# The released studies that others have taken in.
FOLDED = dict.fromkeys(["strong_ld", "real_ld", "real_ld_other_tests"], "leads")
FOLDED |= dict.fromkeys(["gene_selection", "differences", "sharing"], "leads")
FOLDED |= {"correlated_tissues": "shared_donors"} | {
    f"correlation_{name}": "shared_donors"
    for name in ("estimators", "structure", "by_gene", "small_studies")
}


rule simulate_study:
    """Run one simulation study, and draw it."""
    input:
        rerun_if_stale("simulate_study"),
    output:
        table=f"{OUT}/simulation/{{study}}.tsv",
        png=f"{OUT}/simulation/{{study}}.png",
        pdf=f"{OUT}/simulation/{{study}}.pdf",
    log:
        f"{WORK}/logs/simulate/{{study}}.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(lambda wildcards: 2e10),
    params:
        job=job("simulate_study"),
    script:
        "../scripts/job.py"


rule copy_study:
    """Give a folded study's name to the files of the one that asks its question."""
    input:
        lambda wildcards: f"{OUT}/simulation/{FOLDED[wildcards.study]}.{wildcards.kind}",
    output:
        f"{OUT}/simulation/{{study}}.{{kind}}",
    log:
        f"{WORK}/logs/simulate/{{study}}.{{kind}}.log",
    wildcard_constraints:
        study="|".join(FOLDED),
        kind="tsv|png|pdf",
    localrule: True
    conda:
        "../envs/tissuewise.yaml"
    shell:
        "cp {input:q} {output:q} 2> {log:q}"


ruleorder: copy_study > simulate_study


rule simulate:
    input:
        all_studies,


rule write_synthetic_study:
    """Write the synthetic example, and the truth behind it."""
    input:
        rerun_if_stale("write_synthetic_study"),
    output:
        data=directory(f"{OUT}/synthetic/data"),
        sheet=f"{OUT}/synthetic/tissues.tsv",
        truth=f"{OUT}/synthetic/truth.tsv",
    log:
        f"{WORK}/logs/write_synthetic_study.log",
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(),
    params:
        job=job("write_synthetic_study"),
    script:
        "../scripts/job.py"


rule analyse_synthetic:
    """Run this workflow on the synthetic sheet, which does not exist when this run is planned."""
    input:
        sheet=rules.write_synthetic_study.output.sheet,
        data=rules.write_synthetic_study.output.data,
    output:
        effects=f"{OUT}/synthetic/results/effects.tsv",
        counts=f"{OUT}/synthetic/results/discovery_counts.tsv",
    log:
        f"{WORK}/logs/analyse_synthetic.log",
    localrule: True
    conda:
        "../envs/tissuewise.yaml"
    threads: 2
    resources:
        **asks(),
    params:
        python=sys.executable,
        snakefile=WORKFLOW / "Snakefile",
        folder=subpath(input.sheet, parent=True),
    shell:
        "{params.python} -m snakemake --snakefile {params.snakefile:q} --cores {threads}"
        " --directory {params.folder:q} --config tissues=tissues.tsv > {log:q} 2>&1"


rule score_synthetic_calls:
    """Set the calls on the synthetic example against the truth."""
    input:
        rerun_if_stale("score_synthetic_calls"),
        truth=rules.write_synthetic_study.output.truth,
        effects=rules.analyse_synthetic.output.effects,
        counts=rules.analyse_synthetic.output.counts,
    output:
        evaluation=f"{OUT}/synthetic/evaluation.tsv",
    log:
        f"{WORK}/logs/score_synthetic_calls.log",
    localrule: True
    conda:
        "../envs/tissuewise.yaml"
    resources:
        **asks(),
    params:
        job=job("score_synthetic_calls"),
    script:
        "../scripts/job.py"


rule synthesise:
    """The released name of write_synthetic_study."""
    input:
        rules.write_synthetic_study.output,


rule synthetic:
    """Write, analyse and score the synthetic example."""
    input:
        rules.score_synthetic_calls.output,
