// Unpacks what report/genes.py packed. Names only ever enter the page as text nodes.

const TESTED = 1, CALLED = 2, UNDER_HALF = 4, OTHER = 8, DIFFERS = 16; // as in report/answers.py

async function unpack(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// A code stands for a number of three significant digits, whose exponent may be beyond a float's.
function decode(code) {
  const sign = code & 1 ? -1 : 1, rank = (code >> 1) - 3;
  if (rank < 0) {
    const value = [NaN, 0, sign * Infinity][rank + 3];
    return { value, text: ["NA", "0", sign < 0 ? "−∞" : "∞"][rank + 3] };
  }
  const mantissa = (100 + (rank % 900)) / 100, exponent = Math.floor(rank / 900) - 1000000;
  const size = mantissa * 10 ** exponent;
  const digits = exponent < -3 || exponent > 2 ? `${mantissa.toFixed(2)}e${exponent}` : size.toPrecision(3);
  return { value: sign * size, text: (sign < 0 ? "−" : "") + digits };
}

// A p-value just above the level must not be rounded down to it.
const against = (alpha, p, passes) => (!passes && p.value <= alpha * 1.0001 ? `>${alpha}` : p.text);

// The tissues called, or the few of those tested that are not. The gene's own table has them all.
function inWords(called, missed, n) {
  const MOST = 6, tested = called.length + missed.length;
  if (called.length <= MOST) return called.join(", ");
  const all = tested < n ? `all ${tested} tested` : missed.length ? "all" : `all ${n}`;
  if (missed.length <= MOST) return missed.length ? `${all} but ${missed.join(", ")}` : all;
  return `${called.slice(0, MOST - 2).join(", ")} and ${called.length - MOST + 2} more`;
}

async function loadData() {
  const parsed = async id => JSON.parse(new TextDecoder().decode(await unpack(id)));
  const [index, others, regions] = await Promise.all(["data-index", "data-others", "data-regions"].map(parsed));
  const [planes, flags] = await Promise.all(["data-cells", "data-flags"].map(unpack));
  const n = index.tissues.length, size = index.detailed * n;

  function code(field, gene, tissue) {
    const at = 4 * size * index.fields.indexOf(field) + gene.number * n + tissue;
    let value = 0;
    for (let byte = 0; byte < 4; byte++) value |= planes[at + byte * size] << (8 * byte);
    const base = index.differs_from[field];
    return base ? value ^ code(base, gene, tissue) : value;
  }
  const is = (flag, gene, tissue) => Boolean(flags[gene.number * n + tissue] & flag);

  const genes = index.genes.variant.map((_, number) => {
    const gene = { number };
    for (const [name, column] of Object.entries(index.genes)) gene[name] = column[number];
    const named = test => index.tissues.filter((_, tissue) => test(tissue));
    const called = named(t => is(CALLED, gene, t)), missed = named(t => is(TESTED, gene, t) && !is(CALLED, gene, t));
    gene.name = gene.gene_name ?? gene.gene ?? gene.variant;
    gene.selected = gene.n_selected_in_gene !== null;
    gene.differs = gene.q_differ || Infinity; // codes rise with p, and NA comes last
    Object.assign(gene, { n_called: called.length, n_tested: called.length + missed.length, called, tissues: inWords(called, missed, n) });
    gene.id = gene.gene ?? gene.variant;
    gene.keys = searchKeys(gene, (others[number] ?? []).filter(Boolean).map(text => text.split(", per ")[0]));
    return gene;
  });
  return { ...index, genes, others, regions, code, is };
}

function element(tag, attributes, ...children) {
  const drawn = ["svg", "line", "circle", "text", "path"].includes(tag);
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
