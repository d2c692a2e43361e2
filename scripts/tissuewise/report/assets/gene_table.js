// The list of genes, a page at a time. All that is shown follows from the URL's fragment.

const PAGE = 20;
const byId = id => document.getElementById(id);
const currentView = () => new URLSearchParams(location.hash.slice(1));

function tableColumns(unit, alpha, data) {
  return [
    { key: "name", label: unit, text: true },
    { key: "variant", label: "lead variant", text: true, needsLeads: true },
    { key: "number", label: "global p", show: gene => gene.selected ? decode(gene.p_global).text : "not selected" },
    { key: "n_tested", label: "tested in", largestFirst: true },
    { key: "n_called", label: "called in", largestFirst: true },
    { key: "tissues", label: "tissues called", text: true },
    { key: "differs", label: "effects differ, q", show: gene => against(alpha, decode(gene.q_differ), data.is(DIFFERS, gene, 0)) },
  ].filter(column => unit !== "variant" || !column.needsLeads);
}

// The view's `sort` is a column's key, after a minus for the largest first.
function sorted(genes, columns, sort) {
  const column = columns.find(each => each.key === sort.replace("-", "")), direction = sort.startsWith("-") ? -1 : 1;
  if (!column) return genes;
  const compare = column.text ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => (a > b) - (a < b);
  return genes.sort((a, b) => direction * compare(a[column.key], b[column.key]));
}

// Why the list may lack what was asked for.
function listNotes(data, view, missing, units) {
  const notes = [], contrast = data.contrasts.find(each => each.name === view.get("contrast"));
  if (missing.length) notes.push(`Not among the ${units} of this table: ${missing.join(", ")}.`, data.no_names);
  if (contrast && contrast.n_called > contrast.genes.length) {
    notes.push(`Another ${contrast.n_called - contrast.genes.length} of this contrast are not in this table, but in contrasts.tsv.`);
  }
  return notes.join(" ");
}

function startTable(data) {
  const { unit, units } = byId("genes").dataset, alpha = Number(byId("genes").dataset.alpha);
  const table = byId("gene-table"), controls = [...byId("filters").elements].filter(each => each.name);
  const columns = tableColumns(unit, alpha, data);
  let found = [], page = 0, isTyping = false;

  // A run of keystrokes is one step for the Back button.
  function go(changes, typed = false) {
    const view = currentView();
    for (const [key, value] of Object.entries(changes)) value ? view.set(key, value) : view.delete(key);
    history[typed && isTyping ? "replaceState" : "pushState"](null, "", `#${view}`);
    isTyping = typed;
    draw();
  }

  function open(gene) {
    go({ gene: gene.id });
    byId("detail").scrollIntoView();
  }

  function row(gene, isOpen) {
    const cells = columns.map((column, i) => {
      const shown = String(column.show ? column.show(gene) : gene[column.key]);
      return element("td", column.text ? { class: `text ${column.key}` } : {}, i ? shown : element("button", { type: "button" }, shown));
    });
    const line = element("tr", isOpen ? { class: "chosen" } : {}, ...cells);
    line.addEventListener("click", () => open(gene));
    return line;
  }

  function draw() {
    const view = currentView(), sort = view.get("sort") ?? "number", { genes, missing } = filtered(data, view);
    found = sorted(genes, columns, sort);
    page = Math.max(0, Math.min(Math.trunc(view.get("page")) || 0, Math.ceil(found.length / PAGE) - 1));
    for (const control of controls) if (control.value !== (view.get(control.name) ?? "")) control.value = view.get(control.name) ?? "";
    const start = page * PAGE, shown = found.slice(start, start + PAGE);
    const opened = found.find(gene => gene.id === view.get("gene")) ?? shown[0];
    table.tBodies[0].replaceChildren(...shown.map(gene => row(gene, gene === opened)));
    byId("status").textContent = found.length
      ? `${start + 1}–${start + shown.length} of ${found.length.toLocaleString("en")} ${found.length > 1 ? units : unit}`
      : `No ${unit} of the answer matches.`;
    byId("list-notes").textContent = listNotes(data, view, missing, units);
    byId("previous").disabled = start === 0;
    byId("next").disabled = start + PAGE >= found.length;
    byId("download").disabled = !found.length;
    columns.forEach((column, i) => table.tHead.rows[0].cells[i].setAttribute("aria-sort",
      sort === column.key ? "ascending" : sort === `-${column.key}` ? "descending" : "none"));
    if (opened) showGene(data, opened, alpha);
    else byId("detail").replaceChildren();
  }

  table.tHead.append(element("tr", {}, ...columns.map(column => {
    const cell = element("th", column.text ? { class: "text" } : {}, element("button", { type: "button" }, column.label));
    const [first, second] = column.largestFirst ? [`-${column.key}`, column.key] : [column.key, `-${column.key}`];
    cell.addEventListener("click", () => go({ sort: (currentView().get("sort") ?? "number") === first ? second : first, page: 0 }));
    return cell;
  })));
  for (const control of controls) {
    control.addEventListener("input", () => go({ [control.name]: control.value, page: 0, gene: "" }, control.type === "search"));
  }
  byId("search").addEventListener("keydown", event => {
    const wanted = withoutVersion(event.target.value.trim());
    if (event.key === "Enter" && found.length) open(found.find(gene => gene.keys.names.includes(wanted)) ?? found[0]);
  });
  byId("filters").addEventListener("submit", event => event.preventDefault());
  byId("clear").addEventListener("click", () => go(Object.fromEntries([...currentView().keys()].map(key => [key, ""]))));
  byId("previous").addEventListener("click", () => go({ page: page - 1 }));
  byId("next").addEventListener("click", () => go({ page: page + 1 }));
  byId("download").addEventListener("click", () => download(found));
  for (const link of document.querySelectorAll("a.list")) link.addEventListener("click", () => byId("filters").scrollIntoView());
  addEventListener("popstate", () => { isTyping = false; draw(); });
  draw();
  if (location.hash.includes("=")) byId(currentView().has("gene") ? "detail" : "filters").scrollIntoView();
}

loadData().then(startTable, error => {
  byId("status").textContent = `This browser could not open the table (${error}). See gene_summary.tsv.`;
});
