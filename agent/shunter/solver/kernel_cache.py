"""Compiling a kernel takes some seconds, so it is done once and kept on disk.

Left to itself, numba would not read from a folder that it cannot write to, which is all that a read-only image has.
Nor would it notice a change in the kernel's other files.
"""

import fcntl
import hashlib
import os
import platform
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Self

import numba


def load(kernels: Sequence[Any], warm_up: Callable[[], None], on_compiling: Callable[[], None] = lambda: None) -> None:
    """Have numba's functions ready: from the first folder that holds them, or else compiled, by one process at a time.

    `warm_up` uses each of them.
    """
    folder = _folder(kernels)
    with ExitStack() as stack:
        if not (folder and _is_filled(folder, kernels)):
            on_compiling()
            with suppress(OSError):
                if folder:
                    stack.callback(os.close, lock := os.open(folder, os.O_RDONLY))
                    fcntl.flock(lock, fcntl.LOCK_EX)
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"  # type: ignore[attr-defined]
        for kernel in kernels if folder else ():
            Locator.folders[kernel.py_func] = str(folder)
            kernel.enable_caching()
        try:
            warm_up()
        except Exception:  # a damaged file, or a full disk
            for file in folder.iterdir() if folder else ():
                with suppress(OSError):
                    file.unlink()
            warm_up()


def _folder(kernels: Sequence[Any]) -> Path | None:
    """Beside the source, or in the user's cache. Its name changes with whatever the machine code depends on."""
    sources = _sources([kernel.py_func.__module__ for kernel in kernels])
    setting = f"{numba.__version__} {sys.implementation.cache_tag} {platform.machine()}"
    name = f"kernel-{hashlib.sha256(b''.join(map(Path.read_bytes, sources)) + setting.encode()).hexdigest()[:16]}"
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "shunter")
    folders = [sources[0].parent / "__pycache__" / name, *([users / name] if users.is_absolute() else [])]
    for folder in folders:
        if _is_filled(folder, kernels):
            return folder
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _sources(modules: list[str]) -> list[Path]:
    """Their files, and all of their own package that those import from, directly or not."""
    package, files = modules[0].partition(".")[0], list[Path]()
    for name in modules:
        own = Path(str(import_module(name).__file__))
        for file in sorted({*(own.parent.glob("*.py") if own.stem == "__init__" else [own])} - {*files}):
            files.append(file)
            modules += re.findall(rf"^(?:from|import) ({package}[\w.]*)", file.read_text("utf-8"), re.MULTILINE)
    return files


def _is_filled(folder: Path, kernels: Sequence[Any]) -> bool:
    try:
        return all(any(folder.glob(f"*.{kernel.__name__}-*.nbc")) for kernel in kernels)
    except OSError:
        return False


class Locator:
    """What numba asks of a place for its cache."""

    folders: ClassVar[dict[object, str]] = {}

    def __init__(self, folder: str) -> None:
        self._folder = folder

    @classmethod
    def from_function(cls, function: object, file: str) -> Self:
        return cls(cls.folders[function])

    def ensure_cache_path(self) -> None:
        pass

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> str:
        return ""  # the folder's name has it

    def get_disambiguator(self) -> str:
        return "0"
