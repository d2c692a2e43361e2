// The searchable, sortable list of genes, a page at a time.

const PAGE = 20;

function startTable(data) {
  const { unit, units, alpha } = document.getElementById("genes").dataset;
  const [search, status, previous, next, table, detail] =
    ["search", "status", "previous", "next", "gene-table", "detail"].map(id => document.getElementById(id));
  const columns = [
    { key: "name", label: unit, text: true },
    { key: "variant", label: "lead variant", text: true, needsLeads: true },
    { key: "number", label: "global p", show: gene => gene.selected ? decode(gene.p_global).text : "not selected" },
    { key: "n_tested", label: "tested in" },
    { key: "n_called", label: "called in" },
    { key: "tissues", label: "tissues called", text: true },
    { key: "differs", label: "effects differ, q", show: gene => decode(gene.q_differ).text },
  ].filter(column => unit !== "variant" || !column.needsLeads);
  const state = { sortedBy: columns.find(column => column.key === "number"), direction: 1, page: 0, open: data.genes[0] };
  const collator = new Intl.Collator("en", { numeric: true });
  let ordered = data.genes, found = ordered;

  function row(gene) {
    const cells = columns.map((column, i) => {
      const shown = String(column.show ? column.show(gene) : gene[column.key]);
      return element("td", column.text ? { class: `text ${column.key}` } : {},
        i ? shown : element("button", { type: "button" }, shown));
    });
    const line = element("tr", gene === state.open ? { class: "chosen" } : {}, ...cells);
    line.addEventListener("click", () => {
      state.open = gene;
      for (const other of table.tBodies[0].rows) other.classList.toggle("chosen", other === line);
      showGene(data, gene, Number(alpha));
      detail.firstChild.scrollIntoView({ block: "nearest" });
    });
    return line;
  }

  function draw() {
    const start = state.page * PAGE, shown = found.slice(start, start + PAGE);
    table.tBodies[0].replaceChildren(...shown.map(row));
    status.textContent = found.length
      ? `${start + 1}–${start + shown.length} of ${found.length.toLocaleString("en")} ${units}`
      : `No ${unit} of the answer matches.`;
    previous.disabled = start === 0;
    next.disabled = start + PAGE >= found.length;
    columns.forEach((column, i) => table.tHead.rows[0].cells[i].setAttribute("aria-sort",
      column !== state.sortedBy ? "none" : state.direction > 0 ? "ascending" : "descending"));
  }

  function filter() {
    const wanted = search.value.trim().toLowerCase();
    found = ordered.filter(gene => gene.searched.includes(wanted));
    state.page = 0;
    draw();
  }

  function sortBy(column) {
    const risingFirst = column.text || ["number", "differs"].includes(column.key);
    state.direction = column === state.sortedBy ? -state.direction : risingFirst ? 1 : -1;
    state.sortedBy = column;
    const { key, text } = column, compare = text ? collator.compare : (a, b) => (a > b) - (a < b);
    ordered = [...data.genes].sort((a, b) => state.direction * compare(a[key], b[key]));
    filter();
  }

  table.tHead.append(element("tr", {}, ...columns.map(column => {
    const cell = element("th", column.text ? { class: "text" } : {}, element("button", { type: "button" }, column.label));
    cell.addEventListener("click", () => sortBy(column));
    return cell;
  })));
  search.addEventListener("input", filter);
  for (const [button, step] of [[previous, -1], [next, 1]]) {
    button.addEventListener("click", () => { state.page += step; draw(); });
  }
  draw();
  showGene(data, state.open, Number(alpha));
}

loadData().then(startTable, error => {
  document.getElementById("status").textContent = `This browser could not open the table (${error}). See gene_summary.tsv.`;
});
