"""The decorator that every numba kernel goes through."""

import functools
import hashlib
import pickle
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock

from speclib.support import feedback
from speclib.support.threads import submit

Function = TypeVar("Function", bound=Callable[..., Any])
# A cache may be cut short by a crash, or name a class that an upgrade has moved.
_CACHE_FAULTS = (OSError, EOFError, pickle.UnpicklingError, AttributeError, ImportError)
_PACKAGES = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (speclib[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    """Return the digest of a source file, and the files of speclib that it imports from."""
    source, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        stem = _PACKAGES.joinpath(*module.decode().split("."))
        inner = [stem / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)]
        imported += inner if stem.is_dir() else [stem.with_suffix(".py")]
    return hashlib.sha256(source).digest(), list(filter(Path.is_file, imported))


@functools.cache
def _digest_with_imports(path: Path) -> str:
    digests, waiting = {}, [path]
    while waiting:
        if (module := waiting.pop()) not in digests:
            digests[module], imported = _read_module(module)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()


class _ImportAwareCache(FunctionCache):  # type: ignore[misc]
    """A cache that goes stale when the kernel's module, or any that it imports, changes.

    numba watches only the kernel's own file, so after an upgrade it would keep running the old
    code of whatever the kernel calls in other files.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _digest_with_imports(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The base class first loads numba's whole compiler, a third of a short command's time.
        compiled = None
        try:
            compiled = self._load_overload(signature, context)
        except _CACHE_FAULTS:
            # Emptied, it can be written again.
            with suppress(OSError):
                self.flush()
        if compiled is None:
            feedback.notice("Compiling kernels for this machine. Later runs reuse them.")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # numba lists a file before it writes it, and reuses names. A failure in between would
        # leave other code under this one's name, so each gets a name of its own.
        cache = self._cache_file
        identity = repr((cache._source_stamp, self._index_key(signature, compiled.codegen)))
        digest = hashlib.sha256(identity.encode()).hexdigest()[:16]
        cache._data_name_pattern = f"{self._impl.filename_base}.{digest}.{{number:d}}.nbc"
        # A full disk must not stop a search.
        with suppress(*_CACHE_FAULTS):
            self._save_overload(signature, compiled)


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        feedback.notice(
            "Compiling kernels, which every run has to do until NUMBA_CACHE_DIR names a folder "
            "that can be written to."
        )


# Kernels allocate nothing, so they can do without numba's runtime. With it, each array that is
# passed on costs an atomic reference count, which threads contend for.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside for our own kernels, whose vectors have no form in Python."""
    with global_compiler_lock:
        before, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = before


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    with _jit_enabled():
        return numba.njit(**_OPTIONS, **options)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    dispatcher = _dispatcher(function, nogil=True)
    try:
        dispatcher._cache = _ImportAwareCache(function)
    except RuntimeError:
        dispatcher._cache = _NoCache()
    dispatcher._compile_for_args = functools.partial(_aside, dispatcher._compile_for_args)
    return cast(Function, dispatcher)


def _aside(compile_: Callable[..., Any], *arguments: Any) -> Any:
    """Compile on another thread, since LLVM ignores Ctrl-C for seconds on end."""

    def compiled() -> Any:
        with _jit_enabled():
            return compile_(*arguments)

    pool = ThreadPoolExecutor(1, "speclib-compile")
    try:
        return submit(pool, compiled).result()
    finally:
        pool.shutdown(wait=False)


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _dispatcher(function, forceinline=True, no_cpython_wrapper=True))


def template(function: Function) -> Function:
    """Mark a step that takes another step. Pasted into its callers, it lets them be cached."""
    return cast(Function, _dispatcher(function, inline="always"))
