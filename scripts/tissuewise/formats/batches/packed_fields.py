"""Fields that share one column of text, taken out as if each had a column of its own."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import encode, matches, to_numpy
from tissuewise.formats.batches.numbers import parse_numbers
from tissuewise.formats.layouts.column_layout import Layout

_RATIO_MODELS = r"-(FIRTH|SPA|LOG|POISSON|COX)"


class Unpacker:
    def __init__(
        self, layout: Layout, fetch: Callable[[str], pa.Array], decimal_comma: bool
    ) -> None:
        self._layout, self._fetch, self._decimal_comma = layout, fetch, decimal_comma
        self._parts: pa.Array | None = None

    def fetch(self, name: str) -> pa.Array:
        """Return a field as text, which is empty where a line lacks it."""
        packing = self._layout.entry.packing
        if packing is None or name not in self._layout.packed:
            return self._fetch(name)
        if packing.style == "list":
            return pc.replace_substring_regex(self._text(packing.within), ",.*", "")
        if packing.style == "vcf":
            return self._from_sample(packing.keys[name])
        values = self._from_info(packing.keys[name])
        if name == "beta" and values.null_count:
            values = pc.coalesce(values, self._htp_effects())
        return values.fill_null("")

    def _text(self, name: str) -> pa.Array:
        return pc.utf8_trim_whitespace(pc.cast(self._fetch(name), pa.string()).fill_null(""))

    def _from_sample(self, key: str) -> pa.Array:
        """FORMAT orders each line's values, and a line may leave out the last of them."""
        if self._parts is None:
            self._parts = pc.split_pattern(self._text("vcf_sample"), ":")
        codes, formats = encode(self._text("vcf_format"))
        orders = [text.split(":") for text in formats.to_pylist()]
        place = np.array([keys.index(key) if key in keys else -1 for keys in orders], int)[codes]
        offsets = to_numpy(self._parts.offsets)
        absent = (place < 0) | (place >= np.diff(offsets))
        return self._parts.values.take(pa.array(offsets[:-1] + place, mask=absent)).fill_null("")

    def _from_info(self, key: str) -> pa.Array:
        """Return the values of `KEY=value;...`, with null where a line lacks the key."""
        if "htp_info" not in self._layout.columns:
            return pa.nulls(len(self._text("htp_effect")), pa.string())
        matched = pc.extract_regex(self._text("htp_info"), f"(?:^|;){key}=(?P<value>[^;]*)")
        return pc.struct_field(matched, "value")

    def _htp_effects(self) -> pa.Array:
        """Effect is a beta for a quantitative trait, and a ratio for any other."""
        text = self._text("htp_effect")
        ratios, bad = parse_numbers(text, self._decimal_comma)
        is_ratio = matches(self._text("htp_model"), _RATIO_MODELS) & ~bad
        with np.errstate(divide="ignore", invalid="ignore"):
            return pc.if_else(is_ratio, pa.array(np.log(ratios)).cast(pa.string()), text)
