// The filters on the genes, and the list that they leave, as a file.

// Each filter's name is that of its control, and its key in the URL.
const FILTERS = {
  in: (data, name) => gene => data.is(CALLED, gene, data.tissues.indexOf(name)),
  not: (data, name) => {
    const tissue = data.tissues.indexOf(name);
    return gene => data.is(TESTED, gene, tissue) && !data.is(CALLED, gene, tissue);
  },
  least: (_, n) => gene => gene.n_called >= Number(n),
  most: (_, n) => gene => gene.n_called <= Number(n),
  list: (data, name) => ({
    selected: gene => gene.selected,
    unplaced: gene => gene.selected && !gene.n_called,
    compared: gene => gene.q_differ > 0,
    differ: gene => data.is(DIFFERS, gene, 0),
  })[name] ?? (gene => gene.kind === data.kinds.indexOf(name)),
  contrast: (data, name) => {
    const genes = new Set(data.contrasts.find(each => each.name === name)?.genes);
    return gene => genes.has(gene.number);
  },
};

function filtered(data, view) {
  const { genes, missing } = searched(data, view.get("search") ?? "");
  const tests = Object.keys(FILTERS).filter(key => view.get(key)).map(key => FILTERS[key](data, view.get(key)));
  return { genes: data.genes.filter(gene => genes.has(gene) && tests.every(test => test(gene))), missing };
}

// As the result tables write it: an apostrophe keeps a spreadsheet from running a name.
function fieldOf(name) {
  const text = (name || "NA").replace(/^(?='*[=+\-@\t\r])/, "'");
  return /["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// The columns are those of gene_summary.tsv, with three digits.
function download(genes) {
  const lines = genes.map(gene => [
    ...[gene.gene, gene.gene_name, gene.variant].map(fieldOf), decode(gene.q).text, gene.n_called,
    fieldOf(gene.called.map(name => name.replaceAll(";", "\\;")).join(";")), decode(gene.q_differ).text,
  ].join("\t"));
  const text = ["gene\tgene_name\tvariant\tq\tn_called\ttissues\tq_differ", ...lines, ""].join("\n");
  const href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
  element("a", { href, download: "tissuewise_genes.tsv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
