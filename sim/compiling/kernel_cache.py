"""Keeps compiled kernels on disk, in place of numba's own cache.

That one misses changes in called functions, trusts a damaged file, and writes into the package if it is denied its
folder. Here a kernel's folder is named for all the code that it reaches, and each file opens with its own checksum.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.files import probe_folder, write_whole

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger("shopwright")
_denied: set[Path] = set()


class KernelCache:
    """The compiled forms of one kernel. A numba dispatcher calls `load_overload` and `save_overload`."""

    def __init__(self, name: str, code: Iterable[object]) -> None:
        import numba
        import platformdirs

        self._name = name
        self._root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("shopwright"))
        switches = numba.config.BOUNDSCHECK, repr(numba.config.OPT)
        identity = [numba.__version__, sys.implementation.cache_tag, switches, *code]
        self.cache_path = self._root / "kernels" / f"{name}-{_digest(identity)}"

    def is_worth_filling(self) -> bool:
        """Whether the kernel is missing, and could be kept if another process compiled it."""
        try:
            if any(_content(file) for file in self.cache_path.glob("*.nbc")):
                return False
            self.cache_path.mkdir(parents=True, exist_ok=True)
            probe_folder(self.cache_path)
        except OSError:
            return False
        return True

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own cache first loads its whole compiler, which takes most of a second. Only its runtime needs that,
        and kernels do without the runtime.
        """
        from numba.core.compiler import CompileResult

        if content := _content(self._file(signature, context.codegen())):
            try:
                return CompileResult._rebuild(context, *pickle.loads(content))
            except (ImportError, AttributeError):
                pass  # it names a class that has moved
        _log.info(f"Compiling '{self._name.strip('_').replace('_', ' ')}' for this computer. This is needed only once.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        content = dumps(compiled._reduce())
        try:
            write_whole(self._file(signature, compiled.codegen), hashlib.sha256(content).digest() + content)
        except InputError as error:
            if self._root not in _denied:
                _denied.add(self._root)
                _log.warning(
                    f"Compiled code cannot be kept in {self._root} ({str(error).rpartition(': ')[2]}), so each run "
                    "compiles it again. Set NUMBA_CACHE_DIR to a folder that you may write to."
                )

    def _file(self, signature: Any, codegen: Any) -> Path:
        return self.cache_path / f"{_digest([*map(_layout, signature), codegen.magic_tuple()])}.nbc"


def _layout(kind: Any) -> object:
    """A numba type with the names of its fields, which its own text leaves out."""
    if hasattr(kind, "fields") and hasattr(kind, "instance_class"):
        return kind.instance_class.__module__, str(kind), kind.fields, [*map(_layout, kind)]
    return str(kind), [*map(_layout, getattr(kind, "types", ()))]


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def _content(file: Path) -> bytes | None:
    """What the file holds, unless it is missing or damaged."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == stored[:_CHECKSUM_BYTES] else None
