// One gene's regional plots: position against -log10 p, in a panel for each tissue.

const PANEL = { width: 255, height: 122, left: 30, right: 10, top: 22, bottom: 18 };

function regionPanel(region, panel, name) {
  const x = step => PANEL.left + ((PANEL.width - PANEL.left - PANEL.right) * step) / region.scale;
  const y = step => PANEL.height - PANEL.bottom - ((PANEL.height - PANEL.top - PANEL.bottom) * step) / region.scale;
  const label = (at, height, anchor, text) => element("text", { x: at, y: height, "text-anchor": anchor, "font-size": 10 }, text);
  let step = 0;
  const points = panel.steps.map((more, i) => [x(step += more), y(panel.heights[i])]);
  const digits = Math.max(1, Math.ceil(1 - Math.log10((region.stop - region.start) / 1e6)));
  const [bestX, bestY] = points[panel.best], tick = Number(region.top.toPrecision(2));
  return element("svg", { width: PANEL.width, height: PANEL.height, role: "img", "aria-label": name },
    element("text", { x: PANEL.left, y: 12, "font-size": 11, "font-weight": 600 }, name.length > 31 ? `${name.slice(0, 18)}…${name.slice(-12)}` : name),
    element("path", { d: `M${x(0)} ${y(region.scale)}V${y(0)}H${x(region.scale)}`, fill: "none", stroke: "black", "stroke-width": 0.7 }),
    element("line", { x1: x(region.lead), x2: x(region.lead), y1: y(0), y2: y(region.scale), stroke: "#777777", "stroke-dasharray": "1 2" }),
    element("path", { class: "points", d: points.map(point => `M${point.map(v => v.toFixed(1)).join(" ")}h0`).join("") }),
    element("circle", { class: "best", cx: bestX, cy: bestY, r: 5.5 }),
    ...panel.lead.map(i => element("path", { class: "lead", d: `M${points[i].join(" ")}m0-4.5l4.5 4.5-4.5 4.5-4.5-4.5z` })),
    label(x(0) - 4, y(0) + 3, "end", "0"), label(x(0) - 4, y((region.scale * tick) / region.top) + 3, "end", String(tick)),
    label(x(0), PANEL.height - 4, "start", (region.start / 1e6).toFixed(digits)),
    label(x(region.scale), PANEL.height - 4, "end", `${(region.stop / 1e6).toFixed(digits)} Mb`));
}

// The reader's choice to fold the plots away holds from gene to gene.
function regionView(data, gene) {
  if (gene.gene === null) return [];
  const region = data.regions.find(each => each.gene === gene.gene);
  const command = element("code", {}, `tissuewise plot ${/^\w[\w.:-]*$/.test(gene.gene) ? gene.gene : "GENE"}`);
  if (!region) return data.regions.length ? [element("p", { class: "aside" }, `This page has the regional plots of only the ${data.regions.length} strongest. `, command, " draws this one.")] : [];
  const view = element("details", { id: "region" }, element("summary", {}, "Is it the same signal? Regional plots"),
    element("p", { class: "aside" },
      `−log10 p along chromosome ${region.chromosome}. The diamond is the lead, and the ring the tissue's own strongest variant. A ring far above the diamond suggests another signal. `,
      command, " writes a PDF."),
    element("div", { class: "panels" }, ...region.panels.map(panel => regionPanel(region, panel, data.tissues[panel.tissue]))));
  view.open = document.getElementById("region")?.open ?? true;
  return [view];
}
