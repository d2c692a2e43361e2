"""The counts in the report's sentences, as links to the genes that they count."""

from markupsafe import Markup

from tissuewise.base.typedefs import Json
from tissuewise.report.terms import Nouns, count, genes_in_answer

Links = dict[tuple[str, str, str], tuple[str, str]]
"""By a count, between the words that stand before and after it: a link's class and fragment."""


def links_for(summary: Json, words: Nouns) -> Links:
    answer, n = summary["answer"], summary["n_genes"]
    lists = {
        ("", words.counted(answer["n_genes"]), " ha"): "least=1",
        (": ", count(answer["n_calls"], "call"), " of a"): "least=1",
        ("tissues in ", f"{answer['n_genes_differ']:,}", " of"): "list=differ",
        (" of ", words.counted(summary["n_genes_compared"]), ", at a false"): "list=compared",
        ("selected, in ", f"{n:,}", " "): "list=selected",
        ("In ", f"{n - answer['n_genes']:,}", " of those"): "list=unplaced",
    }
    links = {key: ("list", own) for key, own in lists.items() if genes_in_answer(summary)}
    for i, own in enumerate(summary["contrasts"]):
        rest = f" of {own['n_tested']:,} for {own['name']}"
        links[" ", f"{own['n_called']:,}", rest] = "contrast", f"contrast-{i}"
    return links


def linked(text: str, links: Links) -> Markup:
    """The text as HTML."""
    places = {
        text.index(whole) + len(key[0]): key
        for key in sorted(links, key=lambda key: len(key[2]))
        if (whole := "".join(key)) in text
    }
    html, done = Markup(), 0
    for start, key in sorted(places.items()):
        if start >= done:
            link = Markup('<a class="{}" href="#{}">{}</a>').format(*links[key], key[1])
            html, done = html + text[done:start] + link, start + len(key[1])
    return html + text[done:]
