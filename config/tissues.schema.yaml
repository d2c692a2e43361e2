$schema: "https://json-schema.org/draft/2020-12/schema"
description: One line of the tissue sheet. Each description completes the message "It must be ...".
required: [tissue, path]
properties:
  tissue: &name
    type: [string]
    pattern: "^[^\\x00-\\x1f]{1,200}$"
    description: a name of at most 200 characters, without tabs or line breaks
  path:
    type: [string]
    pattern: "^[^\\x00-\\x1f]{1,1000}$"
    description: the path of a file, or a pattern such as liver.chr*.txt
  format:
    type: [string]
    lower_case: true
    description: the name of a format
  p_threshold:
    type: [number]
    exclusiveMinimum: 0
    maximum: 1
    description: a number above 0 and at most 1
  sample_size: &count
    type: [number]
    minimum: 1
    maximum: 1.0e+12
    description: a number, 1 or more, without a thousands separator
  df: *count
  gene: *name
  gene_map:
    type: [string]
    pattern: "^[^\\x00-\\x1f]{1,1000}$"
    description: the path of a table of phenotypes and their genes
  phenotypes:
    type: [string]
    description: the path of the phenotypes that were tested
  covariates:
    type: [string]
    description: the path of their covariates
  test: *name
  cross_check:
    enum: [refuse, warn]
$defs:
  column: # for each <field>_column
    type: [string]
    description: the name of a column, or none
