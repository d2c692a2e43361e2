// One gene's answer, with a forest plot in its last column.

const FOREST = { width: 250, row: 24 };

// A line's estimates. The file's effect has no interval: the adjusted and the shrunk one each have theirs.
function estimates(of, other, reach) {
  const shrunk = of("effect_shrunk").value, half = reach * of("sd_shrunk").value;
  const adjusted = ["ci_low", other ? "effect" : "effect_adj", "ci_high"].map(of);
  return { effect: of("effect").value, adjusted: adjusted.map(each => each.value), texts: adjusted.map(each => each.text), shrunk: [shrunk - half, shrunk, shrunk + half] };
}

// The axis is set by the effects and the nearer limits, since the other limit can be endless.
function forestScale(lines) {
  const known = values => values.filter(value => !Number.isNaN(value));
  const nearer = ({ effect, adjusted: [low, , high], shrunk }) => known([Math.min(Math.abs(effect - low), Math.abs(high - effect)), shrunk[2] - shrunk[1]]);
  const widths = lines.flatMap(nearer).sort((a, b) => a - b);
  if (!widths.length) return null;
  const reach = 1.5 * Math.max(...known(lines.map(line => Math.abs(line.effect)))) + 3 * widths[widths.length >> 1];
  const drawn = known(lines.flatMap(line => [line.effect, ...line.adjusted, ...line.shrunk]));
  const least = Math.max(Math.min(0, ...drawn), -reach), most = Math.min(Math.max(0, ...drawn), reach);
  const low = least - (most - least) / 25, high = most + (most - least) / 25;
  const x = value => 14 + ((FOREST.width - 28) * (Math.min(Math.max(value, low), high) - low)) / (high - low);
  return { low, high, x };
}

function forestRow({ effect, adjusted: [low, middle, high], shrunk }, scale, called, other) {
  const both = !Number.isNaN(shrunk[1]), y = FOREST.row / 2 - (both ? 4 : 0);
  const colour = other ? "#d55e00" : called ? "#0072b2" : "#777777";
  const svg = element("svg", { width: FOREST.width, height: FOREST.row, "aria-hidden": true },
    element("line", { x1: scale.x(0), x2: scale.x(0), y1: 0, y2: FOREST.row, stroke: "black", "stroke-width": 0.7 }));
  if (!Number.isNaN(low)) {
    const tick = middle >= scale.low && middle <= scale.high ? `M${scale.x(middle)} ${y - 5}v10` : "";
    svg.append(element("path", { d: `M${scale.x(low)} ${y}H${scale.x(high)}${tick}`, stroke: colour, "stroke-width": 1.8 }));
  }
  for (const [beyond, x, arrow] of [[low < scale.low, 5, "◂"], [high > scale.high, FOREST.width - 15, "▸"]]) {
    if (beyond) svg.append(element("text", { x, y: y + 4, fill: colour }, arrow));
  }
  if (effect >= scale.low && effect <= scale.high) {
    svg.append(element("circle", { cx: scale.x(effect), cy: y, r: 3, fill: called ? colour : "white", stroke: colour, "stroke-width": 1.4 }));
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

function differenceText(data, gene, alpha) {
  if (!gene.selected) return "The global test did not select it, so its lead's effects in the files have no intervals, and are not compared.";
  if (gene.differ_note) return `Effects cannot be compared, as ${data.not_compared[gene.differ_note]}.`;
  const short = value => String(Number(value.toPrecision(3))).replace(/^-/, "−"), differs = data.is(DIFFERS, gene, 0);
  return `${differs ? "The effects differ" : "The effects are not shown to differ"} (q ${against(alpha, decode(gene.q_differ), differs)}). ` +
    `Pooled effect ${short(gene.effect_pooled)} (SE ${short(gene.se_pooled)}), I² ${Math.round(100 * gene.i_squared)}%, over ${gene.n_effects} tissues.`;
}

function table(id, heads, rows, texts) {
  const cell = (tag, content, i) => content instanceof Node ? content : element(tag, i < texts ? { class: "text" } : {}, content);
  const line = (tag, cells) => element("tr", {}, ...cells.map((content, i) => cell(tag, content, i)));
  return element("table", { id }, element("thead", {}, line("th", heads)), element("tbody", {}, ...rows.map(row => line("td", row))));
}

// Where a call and its interval seem to disagree, and why.
function disagreements(lines) {
  const where = (test, words) => {
    const names = lines.filter(line => !Number.isNaN(line.adjusted[0]) && test(line, line.adjusted[0] > 0 || line.adjusted[2] < 0)).map(line => line.name);
    return names.length ? `In ${names.join(", ")}, ${words}` : "";
  };
  return [
    where((line, excludes) => excludes && !line.called, "the interval excludes 0 without a call: a call must also pass the correction for all the tissues and variants tested."),
    where((line, excludes) => !excludes && line.called, "the interval covers 0 beside a call: the interval is of this one variant, and the call can rest on others too."),
    where(({ effect, adjusted: [low, , high] }) => effect < low || effect > high, "the file's effect lies outside the interval, which allows for its having been picked."),
  ].filter(Boolean).map(text => element("p", { class: "aside disagreement" }, text));
}

function answerView(data, gene, tested, alpha) {
  const lines = tested.map(tissue => {
    const of = field => decode(data.code(field, gene, tissue));
    const [called, other, under] = [CALLED, OTHER, UNDER_HALF].map(flag => data.is(flag, gene, tissue));
    return { tissue, name: data.tissues[tissue], of, called, other, under, ...estimates(of, other, data.reach) };
  });
  const scale = forestScale(lines), has = field => lines.some(line => line.of(field).text !== "NA");
  const columns = [
    ["tissue", true, ({ name }) => element("td", { class: "text", title: name }, name)],
    ["verdict", true, ({ tissue, called, other, under }) => element("td", { class: `verdict ${called ? "called" : under ? "smaller" : "unknown"}` },
      other ? `called at ${data.others[gene.number][tissue]}` : data.verdicts[Number(called)][Number(under)])],
    ["adjusted p", true, ({ of, called }) => against(alpha, of("p_adj"), called)],
    ["effect in file", true, ({ of }) => of("effect").text],
    ["allowing for selection", has("ci_low"), ({ texts: [low, middle, high] }) => (low === "NA" ? "NA" : `${middle} (${low} to ${high})`)],
    ["shrunk (SD)", has("effect_shrunk"), ({ of }) => (of("effect_shrunk").text === "NA" ? "NA" : `${of("effect_shrunk").text} (${of("sd_shrunk").text})`)],
    ["", scale, line => forestRow(line, scale, line.called, line.other)],
  ].filter(([, isShown]) => isShown);
  const made = table("cells", columns.map(([head]) => head), lines.map(line => columns.map(([, , cell]) => cell(line))), 2);
  if (!scale) return [element("div", { class: "scroll" }, made)];
  made.append(element("tfoot", {}, element("tr", {}, element("td", { colspan: columns.length - 1 }), forestAxis(scale))));
  const key = ["The dot is the file's effect.", has("ci_low") ? "The tick and its bar allow for selection." : "", has("effect_shrunk") ? "The square and its thin bar are shrunk." : ""];
  return [element("div", { class: "scroll" }, made), element("p", { class: "aside" }, key.join(" ")), ...disagreements(lines)];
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
  const allele = gene.effect_allele ? `Effects are per ${gene.effect_allele} allele.` : "The files do not say which allele the effects count.";
  const notes = [data.key, untested.length ? `Not tested: ${untested.join(", ")}.` : ""];
  const [answer, paper] = gene.number < data.detailed
    ? [[...answerView(data, gene, tested, alpha), element("p", { class: "aside" }, notes.join(" "))], gene.selected ? [paperView(data, gene, tested, alpha)] : []]
    : [[element("p", { class: "warning" }, "Its tissues are not in this page. Use answer.tsv, or tissuewise explain.")], []];
  document.getElementById("detail").replaceChildren(
    element("h3", {}, gene.gene === null ? gene.variant : `${gene.gene_name ? `${gene.gene_name} (${gene.gene})` : gene.gene} at ${gene.variant}`),
    element("p", { id: "differ" }, `Called in ${gene.n_called} of ${gene.n_tested} tissues. `, differenceText(data, gene, alpha), ` ${allele}`),
    ...answer, ...regionView(data, gene), ...paper);
}
