"""The decorators that every numba kernel uses.

numba's cache notices a change only in a kernel's own file, so a kernel calls compiled code from that file alone.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call and keep the result on disk, wherever a cache folder can be written."""
    try:
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    _KERNELS.add(compiled)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile into the kernels that call it, and stay plain Python for other callers.

    A subroutine allocates no array. That spares it numba's reference counting, which costs more than most of them do.
    """
    return cast(Function, register_jitable(error_model="numpy", _nrt=False)(function))


_KERNELS: set[object] = set()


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
