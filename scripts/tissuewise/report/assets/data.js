// Unpacks what report/genes.py packed. Names only ever enter the page as text nodes.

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

async function loadData() {
  const parsed = async id => JSON.parse(new TextDecoder().decode(await unpack(id)));
  const [index, best, regions] = await Promise.all(["data-index", "data-best", "data-regions"].map(parsed));
  const planes = await unpack("data-cells");
  const size = index.detailed * index.tissues.length;

  function code(field, gene, tissue) {
    const at = 4 * size * index.fields.indexOf(field) + gene * index.tissues.length + tissue;
    let value = 0;
    for (let byte = 0; byte < 4; byte++) value |= planes[at + byte * size] << (8 * byte);
    const base = index.differs_from[field];
    return base ? value ^ code(base, gene, tissue) : value;
  }
  const called = (call, gene, tissue) => Boolean(code("flags", gene, tissue) & (1 << index.bits.indexOf(call)));

  const genes = index.genes.variant.map((_, number) => {
    const gene = { number };
    for (const [name, column] of Object.entries(index.genes)) gene[name] = column[number];
    gene.name = gene.gene_name ?? gene.gene ?? gene.variant;
    gene.differs = gene.p_differ || Infinity; // codes rise with p, and NA comes last
    return gene;
  });

  // Gives every gene the count, bound and tissues of one call.
  function use(call) {
    const column = name => index.genes[name + index.suffixes[call]];
    for (const gene of genes) {
      for (const name of ["n_calls", "n_tissues_at_least"]) gene[name] = column(name)[gene.number];
      gene.tissues = gene.number < index.detailed
        ? index.tissues.filter((_, tissue) => called(call, gene.number, tissue)).join("; ")
        : column("tissues")[gene.number] ?? "";
      gene.searched = `${gene.name}\n${gene.gene ?? ""}\n${gene.variant}\n${gene.tissues}`.toLowerCase();
    }
  }
  return { ...index, genes, best, regions, code, called, use };
}

function element(tag, attributes, ...children) {
  const drawn = ["svg", "line", "circle", "text", "path"].includes(tag);
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
