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
from functools import cache
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.files import probe_folder, user_cache_folder, write_whole

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger("shopwright")


class KernelCache:
    """The compiled forms of one kernel. A numba dispatcher calls `load_overload` and `save_overload`.

    `cache_path` is the kernel's folder, or None if the user has nowhere to keep it.
    """

    def __init__(self, name: str, code: Iterable[object]) -> None:
        import numba

        self._name = name
        chosen_root = os.environ.get("NUMBA_CACHE_DIR")
        self._root = Path(chosen_root) if chosen_root else user_cache_folder()
        switches = (numba.config.BOUNDSCHECK, repr(numba.config.OPT))
        identity = [numba.__version__, sys.implementation.cache_tag, switches, *code]
        self.cache_path = None if self._root is None else self._root / "kernels" / f"{name}-{_digest(identity)}"

    def is_worth_filling(self) -> bool:
        """Return whether the kernel is missing, and could be kept if another process compiled it."""
        if self.cache_path is None:
            return False
        try:
            if any(_intact_content(file) for file in self.cache_path.glob("*.nbc")):
                return False
            self.cache_path.mkdir(parents=True, exist_ok=True)
            probe_folder(self.cache_path)
        except OSError:
            return False
        return True

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel as compiled for these argument types, or None if it has to be compiled.

        numba's own cache first loads its whole compiler, which takes most of a second. Only numba's runtime needs
        that, and kernels do without the runtime.
        """
        from numba.core.compiler import CompileResult

        content = None
        if self.cache_path is not None:
            content = _intact_content(self.cache_path / _file_name(signature, context.codegen()))
        if content:
            try:
                return CompileResult._rebuild(context, *pickle.loads(content))
            except (ImportError, AttributeError):
                pass  # it names a class that has moved
        title = self._name.strip("_").replace("_", " ")
        _log.info(f"Compiling '{title}' for this computer. This is needed only once.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the kernel as compiled for these argument types. If that fails, it only costs later runs time."""
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        if self.cache_path is None:
            _warn_once("without a home folder")
            return
        content = dumps(compiled._reduce())
        checksum = hashlib.sha256(content).digest()
        try:
            write_whole(self.cache_path / _file_name(signature, compiled.codegen), checksum + content)
        except InputError as error:
            reason = str(error).rpartition(": ")[2]
            _warn_once(f"in {self._root} ({reason})")


@cache
def _warn_once(where: str) -> None:
    _log.warning(
        f"Compiled code cannot be kept {where}, so each run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that you may write to."
    )


def _file_name(signature: Any, codegen: Any) -> str:
    """Return a name that differs by the types of the arguments and by the processor."""
    layouts = [_layout(numba_type) for numba_type in signature]
    return f"{_digest([*layouts, codegen.magic_tuple()])}.nbc"


def _layout(numba_type: Any) -> object:
    """Describe a numba type with the names of its fields, which its own text leaves out."""
    is_named_tuple = hasattr(numba_type, "fields") and hasattr(numba_type, "instance_class")
    if is_named_tuple:
        members = [_layout(member) for member in numba_type]
        return numba_type.instance_class.__module__, str(numba_type), numba_type.fields, members
    members = [_layout(member) for member in getattr(numba_type, "types", ())]
    return str(numba_type), members


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def _intact_content(file: Path) -> bytes | None:
    """Return what the file holds behind its checksum, or None if it is missing or damaged."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    checksum = stored[:_CHECKSUM_BYTES]
    content = stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None
