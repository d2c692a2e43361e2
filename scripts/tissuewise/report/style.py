"""One look for every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.figure import Figure

from tissuewise.base.files import atomic
from tissuewise.base.typedefs import StrPath

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY, PALE = "#CC79A7", "#56B4E9", "#777777", "#E3E3E3"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, "#000000")
CALL_COLOURS = {"naive": GREY, "cond": SKY, "cond_mt": BLUE, "bb": ORANGE}
CALL_COLOURS |= dict.fromkeys(("cond_ld", "cond_gene", "layered"), GREEN)
MARKERS = "os^Dv*"
UNDATED = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
"""The kinds of file, each with what would otherwise make its bytes differ from run to run."""
_MOST_PIXELS = 2700  # along a side, which bounds memory with hundreds of tissues


@contextmanager
def styled() -> Iterator[None]:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    settings = {
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "text.parse_math": False,  # names are text, even with dollar signs
        "pdf.fonttype": 42,  # journals want fonts that stay text
        "svg.fonttype": "none",
        "svg.hashsalt": "tissuewise",
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save(figure: Figure, *paths: StrPath) -> None:
    """Each as its name's ending says."""
    most = _MOST_PIXELS / max(figure.get_size_inches())
    for path in paths:
        kind = str(path).rpartition(".")[2].lower()
        with atomic(path) as file:
            dpi = min(200 if kind == "png" else 300, most)
            figure.savefig(file, format=kind, dpi=dpi, metadata=UNDATED[kind])
        figure.set_layout_engine("none")  # it is laid out already, which took half the time
