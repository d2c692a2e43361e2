from snakemake.utils import min_version

min_version("9.27")


include: "rules/workarounds.smk"
include: "rules/common.smk"


report: "resources/captions/workflow.rst"


include: "rules/ingest.smk"
include: "rules/correlation.smk"
include: "rules/merge.smk"
include: "rules/infer.smk"
include: "rules/results.smk"
include: "rules/simulation.smk"
include: "rules/steps.smk"


rule all:
    default_target: True
    input:
        rules.report_page.output,
        rules.publish.output,


rule tables:
    input:
        rules.publish.output,


onstart:
    sign_lock()
    if REPLACED:
        say(logger, REPLACED)


onsuccess:
    say(logger, success_message(OUT, STARTED, REPLACED) + edited_message(INPUT_STATES))
    hasten_exit()


onerror:
    say(logger, failure_message(plan().config, STARTED, log))
