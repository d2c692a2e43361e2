"""A window size as the value of `loci`."""

import re
from decimal import Decimal

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_SIZE = r"(?P<number>\d{1,11}(?:\.\d+)?(?:e\+?\d{1,2})?) ?(?P<unit>[kmg]?)(?:bp?)?"
_GROUPED = r"[1-9]\d{0,2}([,_ ])\d{3}(\1\d{3})*( ?bp?)?"
_LARGEST = 10**10


def window_size(loci: str | None) -> int | None:
    """Return the base pairs that `loci` stands for, or None if it is not a window size.

    A loaded config holds a file by its absolute path, which is never taken for a size.

    >>> [window_size(text) for text in ("1.5 Mb", "1e6", "250,000", "/data/1Mb", "0.5", None)]
    [1500000, 1000000, 250000, None, None, None]
    """
    text = " ".join((loci or "").lower().split())
    if re.fullmatch(_GROUPED, text):
        text = re.sub(r"\D", "", text)
    match = re.fullmatch(_SIZE, text)
    if not match or re.fullmatch(r"\d{1,3}\.000 ?k?b?p?", text):  # a point may group thousands
        return None
    size = Decimal(match["number"]) * _UNITS[match["unit"]]
    return int(size) if size == int(size) and 0 < size <= _LARGEST else None


def window_text(size: int) -> str:
    """Spell a size so that `window_size` reads it back.

    >>> [window_text(size) for size in (2_000_000, 1_500_000, 250)]
    ['2Mb', '1500kb', '250bp']
    """
    unit, bases = next(u for u in (("Mb", 10**6), ("kb", 10**3), ("bp", 1)) if size % u[1] == 0)
    return f"{size // bases}{unit}"
