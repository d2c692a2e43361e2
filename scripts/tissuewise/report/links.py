"""Sentences whose counts lead, in the page, to the genes that they count."""

from dataclasses import dataclass

from markupsafe import Markup


@dataclass(frozen=True)
class Link:
    """`fragment` filters the table of genes or, for a contrast, names its list."""

    words: str
    fragment: str
    kind: str = "list"

    def __html__(self) -> Markup:
        """Jinja calls this, and escapes the text around it."""
        return Markup('<a class="{}" href="#{}">{}</a>').format(
            self.kind, self.fragment, self.words
        )


Text = list[str | Link]


def plain(text: Text) -> str:
    return "".join(part.words if isinstance(part, Link) else part for part in text)
