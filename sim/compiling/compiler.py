"""Compiles a plain Python function, and all that it calls, when it is first used.

Such code is ordinary typed Python, so the SimPy shop can share it and importing it costs nothing. It may use
numbers, tuples, named tuples and arrays that its caller made, and cannot allocate. Each kernel is cached under a
fingerprint of everything that it reaches.
"""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from subprocess import DEVNULL
from types import CodeType, FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

from .kernel_cache import KernelCache

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime no references are counted, which would otherwise cost more than the arithmetic.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_lock = threading.Lock()
_registered: set[object] = set()
_not_inlined: set[object] = set()
_seconds = 0.0


class kernel(Generic[P, R]):
    """An entry point from Python. It releases the GIL.

    It has a *variant* for each set of arguments that are None, which keeps the argument types of its first call.
    """

    def __init__(self, function: Callable[P, R]) -> None:
        self._function = function
        self._compiled: dict[tuple[bool, ...], Callable[P, R]] = {}
        self._helpers: dict[int, subprocess.Popen[bytes]] = {}
        self.__doc__ = function.__doc__

    @property
    def is_loaded(self) -> bool:
        """Whether this process has called any variant."""
        return bool(self._compiled)

    def compile_ahead(self, omitted: int, module: str, *arguments: str) -> None:
        """If the variant with so many arguments `omitted` is not in the cache, run the module on another core.

        The module has to put it there.
        """
        global _seconds
        with _lock:
            began = time.perf_counter()
            is_known = omitted in self._helpers or omitted in map(sum, self._compiled)
            if (
                not (is_known or getattr(sys, "frozen", False))
                and _cache_of(self._function, omitted).is_worth_filling()
            ):
                with suppress(OSError):  # the kernel is then compiled when it is first used, like any other
                    command = [sys.executable, "-P", "-m", module, *arguments]
                    self._helpers[omitted] = subprocess.Popen(command, stdout=DEVNULL, stderr=DEVNULL)
            _seconds += time.perf_counter() - began

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        global _seconds
        variant = tuple([argument is None for argument in args])
        if variant not in self._compiled:
            with _lock:
                began = time.perf_counter()
                if sum(variant) in self._helpers:
                    self._helpers[sum(variant)].wait()
                if variant not in self._compiled:
                    self._compiled[variant] = _compile(self._function, args)
                _seconds += time.perf_counter() - began
        return self._compiled[variant](*args, **kwargs)


def compile_seconds() -> float:
    """Return the time that this process has spent compiling or loading kernels, which no search is charged for."""
    return _seconds


def noinline(function: F) -> F:
    """Keep a function out of line, where all others are inlined into their callers."""
    _not_inlined.add(function)
    return function


def switch(functions: Sequence[Callable[[T], float]]) -> Callable[[int, T], float]:
    """Return a compilable function that calls one of `functions`, chosen by its position."""
    first = functions[0]
    if len(functions) == 1:
        return lambda position, argument: first(argument)
    rest = switch(functions[1:])
    return lambda position, argument: first(argument) if position == 0 else rest(position - 1, argument)


def int64(number: int) -> int:
    """Return the number as a signed 64-bit one. Compiled, `int` would leave a narrow or unsigned number as it is."""
    return number + 0


def unsigned(number: int) -> int:
    """Return a number that is not negative in a form that spares compiled code the test for counting from the end."""
    return number & (2**62 - 1)


def by_address(bundle: T) -> T:
    """Return a large named tuple in a form that is passed on as one pointer. Only a kernel itself may call this."""
    return bundle


def lowest_bit(word: int) -> int:
    """Return the position of the lowest set bit. Compiled, this is one instruction."""
    return (word & -word).bit_length() - 1


@cache
def _register_intrinsics() -> None:
    """Tell numba how to compile `lowest_bit` and `by_address`, whose Python bodies it does not use."""
    from numba import extending, types

    from .references import address_of

    @extending.intrinsic  # type: ignore[untyped-decorator]
    def count_zeros(_: Any, word: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.cttz(args[0], context.get_constant(types.boolean, True))

        return types.int64(types.int64), generate

    extending.overload(lowest_bit, jit_options=_OPTIONS)(lambda word: lambda word: count_zeros(word))

    def pass_by_address(bundle: Any) -> Any:
        return (lambda bundle: None) if bundle == types.none else (lambda bundle: address_of(bundle))

    extending.overload(by_address, inline="always", strict=False)(pass_by_address)
    _registered.update((lowest_bit, by_address))


def _reached(function: Any, seen: set[int]) -> Iterator[object]:
    """Yield the function, and the functions, named tuples and constants that it uses, however indirectly."""
    yield function
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    global_values = [function.__globals__.get(name) for name in function.__code__.co_names]
    for value in cells + global_values:
        if not isinstance(value, FunctionType):
            yield value
        elif id(value) not in seen:
            seen.add(id(value))
            yield from _reached(value, seen)


def _fingerprint(value: object) -> object:
    """Return what the compiled code depends on, and nothing that differs between two copies of the source."""
    if isinstance(value, FunctionType):
        return _fingerprint(value.__code__), _fingerprint(value.__defaults__), value in _not_inlined
    if isinstance(value, CodeType):
        return value.co_code, _fingerprint(value.co_consts), value.co_names, value.co_varnames[: value.co_argcount]
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [*map(_fingerprint, value)]
    if isinstance(value, int | float | str):
        return value
    if hasattr(value, "tobytes") and not isinstance(value, type):  # an array or a number of NumPy's
        return repr(value), value.tobytes()
    return getattr(value, "_fields", None), getattr(value, "_field_defaults", None)


def _cache_of(function: Any, omitted: int) -> KernelCache:
    return KernelCache(function.__name__, [_OPTIONS, omitted, *map(_fingerprint, _reached(function, set()))])


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Compile even under NUMBA_DISABLE_JIT, which goes on holding for all other code in the process.

    Kernels cannot be interpreted on their arrays. NumPy keeps a sum of narrow or unsigned numbers in their own type,
    where compiled code widens it, so the results would be wrong.
    """
    import numba

    was_disabled = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was_disabled


@_jit_enabled()
def _compile(function: Any, args: tuple[object, ...]) -> Any:
    """Return the function compiled for the types of these arguments, from the cache if it is there."""
    import numba
    from numba.extending import register_jitable

    from .helper_pipeline import HelperCompiler

    _register_intrinsics()
    _, *dependencies = _reached(function, set())
    for value in dependencies:
        if isinstance(value, FunctionType) and value not in _registered:
            _registered.add(value)
            register_jitable(forceinline=value not in _not_inlined, pipeline_class=HelperCompiler, **_OPTIONS)(value)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = _cache_of(function, sum(argument is None for argument in args))
    compiled.compile(tuple(numba.typeof(argument) for argument in args))
    compiled.disable_compile()
    return compiled
