"""How loops are compiled, and how that is avoided.

A kernel is a Python function that Numba compiles at its first call, and caches on disk if it can.
Compiling takes far longer than a small problem does, so a caller that finds its kernels not
`is_cached` may first try them `interpreted`.
"""

import hashlib
import inspect
import itertools
import logging
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, update_wrapper
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

T = TypeVar("T")

# What one task may spend in the interpreter, and all those of a process: a quarter and a half of
# what the optimiser takes to compile.
_TASK_SECONDS, _PROCESS_SECONDS = 5.0, 10.0
# What a damaged file raises from Numba's cache; a full disk raises OSError. No kernel raises these.
_DAMAGE = (EOFError, pickle.UnpicklingError)

_deadline: ContextVar[float | None] = ContextVar("end of interpretation", default=None)
_may_compile = ContextVar("may compile", default=True)
_reads_clock = itertools.cycle([True] + [False] * 63)  # it costs as much as a small kernel does


class _Process:
    """What this process has made, learnt and spent."""

    lock = threading.Lock()
    dispatchers: dict[tuple["Kernel", bool], Any] = {}  # noqa: RUF012
    cache_works = True
    cache_was_damaged = False
    has_announced = False
    seconds_left = _PROCESS_SECONDS


class _Abandoned(Exception):
    """An attempt to do without compiling has failed."""


class Kernel:
    """A compiled function. Python calls the compiled code too, unless it `is_inner`."""

    def __init__(
        self, function: Callable[..., Any], *, is_inner: bool, fastmath: bool | set[str] = False
    ) -> None:
        update_wrapper(self, function)
        self.py_func, self._name, self._fastmath = function, function.__qualname__, fastmath
        self._uncompiled, self._is_inner = function, is_inner
        returns_objects = function.__annotations__.get("return") not in (None, bool, int, float)
        self._guard = ctrl_c_postponed if returns_objects else nullcontext

    def when_interpreted(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Decorate an equivalent in NumPy, for the interpreter to run in place of a hot loop."""
        self._uncompiled = function
        return function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if (deadline := _deadline.get()) is not None:
            if next(_reads_clock) and time.thread_time() > deadline:
                raise _Abandoned
            return self._uncompiled(*arguments, **keywords)
        if self._is_inner:
            return self._uncompiled(*arguments, **keywords)
        try:
            with self._guard():
                return self._dispatcher()(*arguments, **keywords)
        except TimeoutError:  # an OSError from a signal handler; the kernel must not run twice
            raise
        except (OSError, *_DAMAGE) as error:
            if not _Process.cache_works:
                raise
            with _Process.lock:
                _Process.cache_works = isinstance(error, _DAMAGE) and not _Process.cache_was_damaged
                _Process.cache_was_damaged = True
                loaded = _Process.dispatchers.items()
                _Process.dispatchers = {key: each for key, each in loaded if each.signatures}
            return self(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self._name

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._dispatcher())

    def _dispatcher(self) -> Any:
        key = self, _Process.cache_works
        if (known := _Process.dispatchers.get(key)) is not None:
            return known
        with _Process.lock:
            return _Process.dispatchers.setdefault(key, self._new_dispatcher())

    def _new_dispatcher(self) -> Any:
        # Numba watches a kernel's own file only, but names the cached code after the function.
        self.py_func.__qualname__ = f"{self._name}_{_fingerprint(self.py_func.__module__)}"
        # fastmath is always given, because a kernel would otherwise inherit its caller's setting.
        options = {"nogil": True, "error_model": "numpy", "fastmath": self._fastmath}
        # The wrappers by which C and Python would call a kernel cost a quarter of the compilation.
        options |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": self._is_inner}
        if _Process.cache_works:
            try:
                dispatcher = numba.njit(cache=True, **options)(self.py_func)
                if _Process.cache_was_damaged:
                    dispatcher.recompile()  # with nothing compiled yet, this empties its cache
                return dispatcher
            except (RuntimeError, OSError):  # none of the folders that Numba tries is writable
                _Process.cache_works = False
        return numba.njit(**options)(self.py_func)


def kernel(function: Callable[..., Any]) -> Any:
    """Make a kernel whose arithmetic is done as written."""
    return Kernel(function, is_inner=False)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """Make a kernel that is compiled only for other kernels to call."""
    return Kernel(function, is_inner=True)


def reordering_kernel(function: Callable[..., Any]) -> Any:
    """Make an inner kernel whose sums may be taken in any order, and so vectorised."""
    return Kernel(function, is_inner=True, fastmath={"reassoc", "contract"})


def record_type(fields: list[tuple[str, str]]) -> np.dtype[Any]:
    """Return a dtype whose fields are attributes to the interpreter, as they are to Numba."""
    return np.dtype((np.record, fields))


def is_cached(task: Callable[[], object]) -> bool:
    """Run `task` as far as it goes without compiling; return whether that was to its end."""
    try:
        with _setting(_may_compile, False):
            task()
    except _Abandoned:
        return False
    return True


def interpreted(task: Callable[[], T]) -> T | None:
    """Return `task()` with its kernels run by Python, or None if that proves too slow.

    CPU time is watched at the calls of kernels. All the attempts of a process share one allowance,
    so that many small problems lead to compiling as one large problem does.
    """
    if _Process.seconds_left <= 0:
        return None
    start = time.thread_time()
    deadline = start + min(_TASK_SECONDS, _Process.seconds_left)
    try:
        with _setting(_deadline, deadline), np.errstate(all="ignore"):
            return task()
    except _Abandoned:
        return None
    finally:
        _Process.seconds_left -= time.thread_time() - start


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@cache
def _fingerprint(module_name: str) -> str:
    """Return a digest of a module, its constants, and the modules of the kernels that it imports.

    Named tuples count as kernels do, since compiled code holds the order of their fields.
    """
    module = sys.modules[module_name]
    digest = hashlib.sha256(inspect.getsource(module).encode())
    for name, value in vars(module).items():
        if name.isupper() and isinstance(value, int | float | np.ndarray):
            digest.update(pickle.dumps(value))
        elif isinstance(value, Kernel) or (isinstance(value, type) and issubclass(value, tuple)):
            is_imported = value.__module__ not in (module_name, *sys.builtin_module_names)
            digest.update(_fingerprint(value.__module__).encode() if is_imported else b"")
    return digest.hexdigest()[:12]


class _Watcher(event.Listener):
    """Numba calls this when it has found no cached code, and is about to compile."""

    def on_start(self, started: Any) -> None:
        if not _may_compile.get():
            raise _Abandoned
        if not _Process.has_announced and started.data["dispatcher"] in self._ours():
            _Process.has_announced = True
            logging.getLogger("symdisp").warning(
                "symdisp: note: compiling its inner loops, which can take half a minute; %s",
                "they are kept for later runs"
                if _Process.cache_works
                else "to keep them for later runs, set NUMBA_CACHE_DIR to a writable folder",
            )

    def on_end(self, ended: Any) -> None:
        pass

    def _ours(self) -> list[Any]:
        with _Process.lock:
            return list(_Process.dispatchers.values())


event.register("numba:compile", _Watcher())


@contextmanager
def ctrl_c_postponed() -> Iterator[None]:
    """Deliver Ctrl-C at the end of the block. A kernel that returns arrays is called so.

    Numba runs Python code to build such a result, so a signal that came during the kernel is
    raised there. Numba does not expect that, and gives a SystemError or a segmentation fault.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    received = []
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(*received[0])
