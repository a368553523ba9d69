"""Writing the files that a user names."""

import os
from pathlib import Path

from shunter_models.yard.errors import BadInput


def check_writable(path: Path) -> None:
    """Call it before long work, so that a mistyped path does not cost the minutes that it takes."""
    if path.is_dir():
        raise BadInput(f"{path}: is a folder; name a file in it")
    if not path.parent.is_dir():
        raise BadInput(f"{path}: cannot be written, as there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise BadInput(f"{path}: cannot be written: permission denied")


def save(path: str | os.PathLike[str], data: bytes) -> None:
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}") from None


def check_outputs(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs):
        check_writable(path)
        if path.resolve() in taken:
            raise BadInput(f"{path}: is another of this study's files, and would be overwritten; give a new name")
        taken.append(path.resolve())
