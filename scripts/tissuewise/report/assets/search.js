// What people type, as a test on genes: names, IDs of any version, tissues, places, or a list of them.

const lettersOf = text => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
const withoutVersion = id => id.toLowerCase().replace(/^(ens[a-z]*\d+)\.\d+(_par_y)?$/, "$1");

// chr1_500_A_G and 1:500 are both "1:500".
function placeOf(id) {
  const found = /^(?:chr)?([a-z\d]{1,3})[:_](\d+)(?!\d)/.exec(id.toLowerCase());
  return found && `${found[1]}:${found[2]}`;
}

function searchKeys(gene, otherVariants) {
  const variants = [gene.variant, ...otherVariants];
  return {
    names: [gene.name, gene.gene ?? gene.name, ...variants].map(withoutVersion),
    places: variants.map(placeOf).filter(Boolean),
  };
}

// In a list, a name stands only for itself. Alone, it also finds those that contain it.
function termTest(data, term, inList) {
  const text = withoutVersion(term), place = placeOf(term), letters = lettersOf(term);
  const named = gene => gene.keys.names.includes(text);
  const chromosome = /^chr(\d+|[a-z]|mt)$/.exec(text);
  const same = data.tissues.findIndex(name => letters && lettersOf(name) === letters);
  if (same >= 0) return gene => named(gene) || data.is(CALLED, gene, same);
  if (chromosome) return gene => named(gene) || gene.keys.places.some(own => own.startsWith(`${chromosome[1]}:`));
  if (place) return gene => named(gene) || gene.keys.places.includes(place);
  if (inList) return named;
  const alike = data.tissues.flatMap((name, tissue) => (letters && lettersOf(name).includes(letters) ? [tissue] : []));
  return gene => gene.keys.names.some(name => name.includes(text)) || alike.some(tissue => data.is(CALLED, gene, tissue));
}

// Returns the genes that fit any term, and the terms that fit none.
function searched(data, query) {
  // Commas part terms, unless they group the digits of a position. Spaces do, unless the whole means something.
  const parts = query.replace(/:\d{1,3}(,\d{3})+(?![\d:_])/g, digits => digits.replaceAll(",", "")).split(/[,;\n\t]/);
  const isWhole = part => !part.includes(" ") || data.genes.some(termTest(data, part, false));
  const terms = parts.map(part => part.trim()).filter(Boolean).flatMap(part => (isWhole(part) ? [part] : part.split(/\s+/)));
  if (!terms.length) return { genes: new Set(data.genes), missing: [] };
  const fits = terms.map(term => data.genes.filter(termTest(data, term, terms.length > 1)));
  return { genes: new Set(fits.flat()), missing: terms.filter((_, i) => !fits[i].length) };
}
