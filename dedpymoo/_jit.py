"""Numba compilation for every kernel: cached on disk, and announced when it happens."""

import sys
from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL and divides by zero as NumPy does.

    Numba checks its cache against the kernel's own file only: after editing a kernel that others
    call from another file, delete the `__pycache__` folders.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Part of a kernel, pasted into its caller: passing arrays to a call is slow in a hot loop."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


class _CompileNotice(event.Listener):
    """Says once per process that the wait is a compilation. Cache hits raise no event."""

    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("dedpymoo.") and not self.said:
            self.said = True
            print("Compiling kernels: this happens once, then they are cached.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
