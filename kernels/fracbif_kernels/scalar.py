"""The decorator for kernels that handle one point at a time and are called only by other kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def scalar(function: Function) -> Function:
    # They allocate nothing, so reference counts and Python wrappers would only cost time.
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(error_model="numpy", **options)(function))
