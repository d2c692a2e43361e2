$schema: "https://json-schema.org/draft/2020-12/schema"
description: The config. Each key's description completes the error message "It must be ...".
additionalProperties: false
properties:
  tissues:
    type: [string, "null"]
    description: the path of the tissue sheet
  outdir:
    type: [string]
    pattern: "^[^{}]+$"
    description: the path of a folder, without curly brackets
  global_test:
    type: [string]
    lower_case: true
    description: the name of a global test, such as pearson or fisher
  alternative:
    enum: [two-sided, greater, less]
  correlation:
    type: [string, "null"]
    description: phenotypes, estimate, or the path of a matrix
  min_tissues:
    type: [integer]
    minimum: 1
    description: a whole number, 1 or more
  selection:
    enum: [bonferroni, fixed, bh, by, holm, gene_bh]
  selection_level: &level
    type: [number]
    minimum: 1.0e-280
    maximum: 1
    description: a number above 0 and at most 1, such as 0.05 or 5e-8
  n_tests:
    type: [integer, "null"]
    minimum: 1
    maximum: 1.0e+18
    description: a whole number without separators, such as 7732750
  call:
    type: [string, "null"]
    enum: [layered, cond_gene, cond_ld, cond_mt, bb, null]
  procedure:
    enum: [bh, holm, adaptive_bh]
  alpha: *level
  compare: &flag
    type: [boolean]
    description: true or false
  contrasts:
    type: [object, "null"]
    description: "names, each with two lists of tissues, as in {response: {of: [treated], against: [control]}}"
  baseline:
    type: [string, "null"]
    verbatim: true
    description: the name of one tissue
  loci:
    type: [string, "null"]
    description: a window size such as 1Mb, or the path of a BED file or of a table of variant and locus
  gene_names:
    type: [string, "null"]
    description: the path of a GTF file, or of a table of gene IDs and names
  after:
    type: [array, string, "null"]
    description: a list of files that other rules make
  match_ids:
    enum: [normalised, exact]
  palindromic:
    enum: [keep, drop]
  partitions:
    type: [integer, "null"]
    minimum: 1
    maximum: 512
    description: a whole number from 1 to 512
  row_tables: *flag
  keep_intermediates: *flag
  memory_mb:
    type: [integer]
    minimum: 100
    description: a whole number of megabytes, 100 or more
  simulation_size:
    enum: [quick, full]
  seed:
    type: [integer]
    minimum: 0
    description: a whole number, 0 or more
