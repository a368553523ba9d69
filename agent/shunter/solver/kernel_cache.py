"""Compiling the search's kernel takes some seconds, so it is done once and kept on disk.

Left to itself, numba would not read from a folder that it cannot write to, which is all that a read-only image has.
Nor would it notice a change in the kernel's other files.
"""

import fcntl
import hashlib
import os
import platform
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Self

from shunter_models import search

SOURCES = Path(search.__file__).parent


def load(on_compiling: Callable[[], None]) -> None:
    """Have the kernel ready: from the first folder that holds it, or else compiled, by one process at a time."""
    # Code for any processor of this architecture: an image runs on other machines than the one that built it.
    os.environ.update(NUMBA_CPU_NAME="generic", NUMBA_CACHE_LOCATOR_CLASSES=f"{__name__}.Locator")
    from shunter_models.search import kernel, paths, portfolio  # numba reads its settings as it loads

    with ExitStack() as stack:
        if not ((folder := _folder()) and _is_filled(folder)):
            on_compiling()
            with suppress(OSError):
                if folder:
                    stack.callback(os.close, lock := os.open(folder, os.O_RDONLY))
                    fcntl.flock(lock, fcntl.LOCK_EX)
        if folder:
            kernel.anneal.enable_caching()
            paths.cheapest_paths.enable_caching()
        try:
            portfolio.warm_up()
        except Exception:  # a damaged file, or a full disk
            for file in folder.iterdir() if folder else ():
                with suppress(OSError):
                    file.unlink()
            portfolio.warm_up()


@cache
def _folder() -> Path | None:
    """Beside the source, or in the user's cache. Its name changes with whatever the machine code depends on."""
    sources = b"".join((SOURCES / f"{name}.py").read_bytes() for name in ("kernel", "moves", "paths", "problem"))
    setting = f"{sys.modules['numba'].__version__} {sys.implementation.cache_tag} {platform.machine()}"
    name = f"kernel-{hashlib.sha256(sources + setting.encode()).hexdigest()[:16]}"
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "shunter")
    folders = [SOURCES / "__pycache__" / name, *([users / name] if users.is_absolute() else [])]
    for folder in filter(_is_filled, folders):
        return folder
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _is_filled(folder: Path) -> bool:
    try:
        return all(any(folder.glob(f"{module}.*.nbc")) for module in ("kernel", "paths"))
    except OSError:
        return False


class Locator:
    """What numba asks of a place for its cache."""

    @classmethod
    def from_function(cls, function: object, file: str) -> Self:
        return cls()

    def ensure_cache_path(self) -> None:
        pass

    def get_cache_path(self) -> str:
        return str(_folder())

    def get_source_stamp(self) -> str:
        return ""  # the folder's name has it

    def get_disambiguator(self) -> str:
        return "0"
