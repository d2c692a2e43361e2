"""From a table, a BED file or a window size, the locus of each variant."""

from tissuewise.jobs.running import job
from tissuewise.loci.index import index_loci

with job(globals()) as (settings, snakemake):
    index_loci(settings, snakemake.output.loci)
