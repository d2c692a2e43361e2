"""Finding the compiled library, and calling it."""

import ctypes
import os
from functools import cache
from pathlib import Path

import numpy as np

from tissuewise.base.errors import InputError
from tissuewise.base.typedefs import Array
from tissuewise.native.build import HERE, compile_library, library_name


@cache
def load() -> ctypes.CDLL:
    """An install has the library beside its source. A bare checkout compiles it on first use."""
    cache_folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    folders = [HERE, cache_folder / "tissuewise"]
    for folder in folders:
        if os.path.exists(path := folder / library_name()):
            return ctypes.CDLL(str(path))
    try:
        return ctypes.CDLL(str(compile_library(folders[not os.access(HERE, os.W_OK)])))
    except (RuntimeError, OSError) as error:
        remedy = "Install it with `make install` or with pip, which bring their own compiler."
        raise InputError(f"tissuewise's C loops cannot be compiled: {error}.", remedy) from error


def call(name: str, *arguments: Array | int | None) -> int:
    """Every C function takes pointers, with None for null, and 64-bit integers; it returns one."""
    function = getattr(load(), name)
    function.restype = ctypes.c_int64
    return int(function(*map(_for_c, arguments)))


def _for_c(argument: Array | int | None) -> ctypes.c_void_p | ctypes.c_int64:
    if isinstance(argument, np.ndarray):
        assert argument.flags.c_contiguous
        return ctypes.c_void_p(argument.ctypes.data)
    return ctypes.c_int64(argument or 0)
