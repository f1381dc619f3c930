"""The decorators that every numba kernel uses."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from inspect import isfunction
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from satchel.baselines.linking import ForLinking

Function = TypeVar("Function", bound=Callable[..., Any])

widen = cast(Callable[[Any], int], np.int64)
"""For compiled code, where `int` leaves a narrow integer narrow, and each width compiles a subroutine again."""

_KERNELS: set[object] = set()
_SUPPLIED: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}
_INLINED = {"error_model": "numpy", "_nrt": False, "forceinline": True, "pipeline_class": ForLinking}


def kernel(function: Function) -> Function:
    """Compile on first call and keep the result on disk, wherever a cache folder can be written."""
    try:
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    else:
        # numba watches only the kernel's own file, and would keep stale copies of subroutines from other files.
        compiled._cache._cache_file._source_stamp = [_digest(file) for file in sorted(_files_behind(function, set()))]
        compiled._cache.save_overload = partial(_keep_if_possible, compiled._cache)
    _KERNELS.add(compiled)
    return cast(Function, compiled)


def _keep_if_possible(store: Any, signature: object, code: object) -> None:
    """A full disk costs the next run its compiling, and this run nothing."""
    try:
        type(store).save_overload(store, signature, code)
    except OSError:
        # The index is written first, and may now point at an older kernel's code.
        with suppress(OSError):
            Path(store._cache_file._index_path).unlink()


def subroutine(function: Function) -> Function:
    """Compile into the kernels that call it, and stay plain Python for other callers.

    A subroutine allocates no array. That spares it numba's reference counting, which costs more than most of them do.
    For the same reason it may return an array to another subroutine, but never to a kernel.
    numba cannot type a name that `:=` binds in a condition, so compiled code does without that.
    """
    return cast(Function, register_jitable(**_INLINED)(function))


def routine(function: Function) -> Function:
    """A `subroutine` that is too long to be copied into each place that calls it."""
    return cast(Function, register_jitable(**{**_INLINED, "forceinline": False})(function))


def hook(declaration: Function) -> Function:
    """Declare a subroutine that shared code calls and each problem supplies.

    The class of the first argument, a `NamedTuple`, picks one while compiling. Unlike a function that is passed as an
    argument, that can be cached. Where none is supplied, the declaration's own body serves.
    """

    def choose(*arguments: Any) -> Callable[..., Any]:
        return _SUPPLIED.get((declaration, arguments[0].instance_class), declaration)

    overload(declaration, jit_options=_INLINED, strict=False)(choose)
    return declaration


def supplies(declaration: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Make a function the subroutine behind a hook, for first arguments of one class."""

    def register(function: Function) -> Function:
        _SUPPLIED[declaration, kind] = function
        return subroutine(function)

    return register


def _files_behind(function: Callable[..., Any], found: set[str]) -> set[str]:
    """The function's file, and those of the subroutines that it has imported, directly or not."""
    found.add(function.__code__.co_filename)
    for value in function.__globals__.values():
        if isfunction(value) and "subroutine" in value.__globals__ and value.__code__.co_filename not in found:
            _files_behind(value, found)
    return found


@cache
def _digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why a first run is slow."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"] in _KERNELS:
            self.announced = True
            logging.getLogger(__name__).info("Compiling for this computer; later runs skip this step.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
