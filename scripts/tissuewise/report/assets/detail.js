// One gene's answer, with a forest plot in its last column.

const FOREST = { width: 270, row: 24 };

// A line's effect with its interval, and the shrunk one with its own: each as low, middle and high.
function estimates(of, reach) {
  const shrunk = of("effect_shrunk").value, half = reach * of("sd_shrunk").value;
  return [["ci_low", "effect", "ci_high"].map(field => of(field).value), [shrunk - half, shrunk, shrunk + half]];
}

// The axis is set by the effects and the nearer limits, since the other limit can be endless.
function forestScale(lines) {
  const rows = lines.flat().filter(row => !Number.isNaN(row[0]));
  if (!rows.length) return null;
  const widths = rows.map(([low, effect, high]) => Math.abs(Math.min(effect - low, high - effect))).sort((a, b) => a - b);
  const reach = 1.5 * Math.max(...rows.map(row => Math.abs(row[1]))) + 3 * widths[widths.length >> 1];
  const drawn = lines.flat(2).filter(value => !Number.isNaN(value));
  const least = Math.max(Math.min(0, ...drawn), -reach), most = Math.min(Math.max(0, ...drawn), reach);
  const low = least - (most - least) / 25, high = most + (most - least) / 25;
  const x = value => 14 + ((FOREST.width - 28) * (Math.min(Math.max(value, low), high) - low)) / (high - low);
  return { low, high, x };
}

function forestRow([[low, middle, high], shrunk], scale, called, other) {
  const both = !Number.isNaN(shrunk[1]), y = FOREST.row / 2 - (both ? 4 : 0);
  const colour = other ? "#d55e00" : called ? "#0072b2" : "#777777";
  const svg = element("svg", { width: FOREST.width, height: FOREST.row, "aria-hidden": true },
    element("line", { x1: scale.x(0), x2: scale.x(0), y1: 0, y2: FOREST.row, stroke: "black", "stroke-width": 0.7 }));
  if (!Number.isNaN(low)) {
    svg.append(element("line", { x1: scale.x(low), x2: scale.x(high), y1: y, y2: y, stroke: colour, "stroke-width": 1.8 }));
  }
  for (const [beyond, x, arrow] of [[low < scale.low, 5, "◂"], [high > scale.high, FOREST.width - 15, "▸"]]) {
    if (beyond) svg.append(element("text", { x, y: y + 4, fill: colour }, arrow));
  }
  if (middle >= scale.low && middle <= scale.high) {
    svg.append(element("circle", { cx: scale.x(middle), cy: y, r: 3.5, fill: called ? colour : "white", stroke: colour, "stroke-width": 1.4 }));
  }
  if (both) {
    const [from, at, to] = shrunk.map(scale.x);
    svg.append(element("path", { class: "shrunk", d: `M${from} ${y + 9}H${to}M${at - 2} ${y + 7}h4v4h-4z` }));
  }
  return element("td", {}, svg);
}

function forestAxis(scale) {
  const rough = (scale.high - scale.low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough);
  const svg = element("svg", { width: FOREST.width, height: 22 },
    element("line", { x1: scale.x(scale.low), x2: scale.x(scale.high), y1: 0.5, y2: 0.5, stroke: "black" }));
  for (let i = Math.ceil(scale.low / step); i * step <= scale.high; i++) {
    const x = scale.x(i * step), label = String(Number((i * step).toPrecision(3))).replace(/^-/, "−");
    svg.append(element("line", { x1: x, x2: x, y1: 0, y2: 4, stroke: "black" }),
      element("text", { x, y: 17, "text-anchor": "middle", "font-size": 11 }, label));
  }
  return element("td", {}, svg);
}

function differenceText(data, gene) {
  if (!gene.selected) return "The global test did not select it, so its lead's effects in the files have no intervals, and are not compared.";
  if (gene.differ_note) return `Effects cannot be compared, as ${data.not_compared[gene.differ_note]}.`;
  const short = value => String(Number(value.toPrecision(3))).replace(/^-/, "−"), q = decode(gene.q_differ);
  return `${data.is(DIFFERS, gene, 0) ? "The effects differ" : "The effects are not shown to differ"} (q ${q.text}). ` +
    `Pooled effect ${short(gene.effect_pooled)} (SE ${short(gene.se_pooled)}), I² ${Math.round(100 * gene.i_squared)}%, over ${gene.n_effects} tissues.`;
}

function table(id, heads, rows, texts) {
  const cell = (tag, content, i) => content instanceof Node ? content : element(tag, i < texts ? { class: "text" } : {}, content);
  const line = (tag, cells) => element("tr", {}, ...cells.map((content, i) => cell(tag, content, i)));
  return element("table", { id }, element("thead", {}, line("th", heads)), element("tbody", {}, ...rows.map(row => line("td", row))));
}

function answerTable(data, gene, tested) {
  const numbers = tested.map(tissue => field => decode(data.code(field, gene, tissue)));
  const drawn = numbers.map(of => estimates(of, data.reach)), scale = forestScale(drawn);
  const isShrunk = numbers.some(of => of("effect_shrunk").text !== "NA");
  const rows = tested.map((tissue, i) => {
    const of = numbers[i], [called, other, under] = [CALLED, OTHER, UNDER_HALF].map(flag => data.is(flag, gene, tissue));
    const verdict = element("td", { class: `verdict ${called ? "called" : under ? "smaller" : "unknown"}` },
      other ? `called at ${data.others[gene.number][tissue]}` : data.verdicts[Number(called)][Number(under)]);
    const interval = of("ci_low").text === "NA" ? "NA" : `${of("ci_low").text} to ${of("ci_high").text}`;
    const shrunk = of("effect_shrunk").text === "NA" ? "NA" : `${of("effect_shrunk").text} (${of("sd_shrunk").text})`;
    return [data.tissues[tissue], verdict, of("p_adj").text, of("effect").text, ...(scale ? [interval] : []),
      ...(isShrunk ? [shrunk] : []), ...(scale ? [forestRow(drawn[i], scale, called, other)] : [])];
  });
  const more = scale ? ["interval", ...(isShrunk ? ["shrunk (SD)"] : []), ""] : [];
  const made = table("cells", ["tissue", "verdict", "adjusted p", "effect", ...more], rows, 2);
  if (scale) made.append(element("tfoot", {}, element("tr", {}, element("td", { colspan: 3 + more.length }), forestAxis(scale))));
  return element("div", { class: "scroll" }, made);
}

// The reader's choice to open this holds from gene to gene.
function paperView(data, gene, tested, alpha) {
  const level = Number((alpha / gene.n_selected_in_gene).toPrecision(2));
  const rows = tested.filter(tissue => data.code("p", gene, tissue)).map(tissue => [data.tissues[tissue],
    ...["p", "p_cond", "p_cond_adj"].map(field => decode(data.code(field, gene, tissue)).text),
    ...data.calls.map((_, bit) => data.code("calls", gene, tissue) >> bit & 1 ? "✓" : "")]);
  const view = element("details", { id: "paper" }, element("summary", {}, "The same by the procedure of Heller et al."),
    element("p", { class: "aside" }, gene.n_selected_in_gene > 1 ? `The lead is one of ${gene.n_selected_in_gene.toLocaleString("en")} selected variants, so ` : "",
      `cond_mt is at level ${level}.`),
    table("paper-cells", ["tissue", "p", "conditional p", "adjusted", ...data.calls], rows, 1));
  view.open = document.getElementById("paper")?.open ?? false;
  return view;
}

function showGene(data, gene, alpha) {
  const tested = data.tissues.map((_, tissue) => tissue).filter(tissue => data.is(TESTED, gene, tissue));
  const untested = data.tissues.filter((_, tissue) => !tested.includes(tissue));
  const notes = [gene.effect_allele ? `Effects are per ${gene.effect_allele} allele.` : "", data.key, untested.length ? `Not tested: ${untested.join(", ")}.` : ""];
  const [answer, paper] = gene.number < data.detailed
    ? [[answerTable(data, gene, tested), element("p", { class: "aside" }, notes.join(" "))], gene.selected ? [paperView(data, gene, tested, alpha)] : []]
    : [[element("p", { class: "warning" }, "Its tissues are not in this page. Use answer.tsv, or tissuewise explain.")], []];
  document.getElementById("detail").replaceChildren(
    element("h3", {}, gene.gene === null ? gene.variant : `${gene.gene_name ? `${gene.gene_name} (${gene.gene})` : gene.gene} at ${gene.variant}`),
    element("p", { id: "differ" }, `Called in ${gene.n_called} of ${gene.n_tested} tissues. `, differenceText(data, gene)),
    ...answer, ...regionView(data, gene), ...paper);
}
