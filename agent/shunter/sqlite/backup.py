"""A checked copy of an agent's data, which a restored agent guards as well as the first did."""

import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from shunter.journal.damage import Damaged, noticing_damage
from shunter.journal.reader import read_only
from shunter.settings import Settings
from shunter.sqlite.check import check
from shunter.sqlite.store import FILE, require_content, sync
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput

USERS = "users.toml"
_IN_USE, _AT_BACKUP = "access.json", "backup.json"


class Access(BaseModel):
    """How an agent lets callers in. It holds no secret."""

    users: Path | None = None
    settings: tuple[str, ...] = ()  # the names of the others that guard it

    @classmethod
    def of(cls, settings: Settings) -> Self:
        names = [name for name in ("token", "read_token", "oidc_issuer") if getattr(settings, name)]
        users = settings.users.absolute() if settings.users else None
        return cls(users=users, settings=tuple(f"SHUNTER_{name}".upper() for name in names))


@dataclass(frozen=True, slots=True)
class Backup:
    revisions: dict[str, int]  # of each yard
    access: Access | None  # None if the data does not say


def note_access(settings: Settings) -> None:
    """For `back_up`, whose shell need not have the agent's environment."""
    path, text = settings.data / _IN_USE, Access.of(settings).model_dump_json()
    with suppress(OSError):  # a full disk must not keep the agent from serving its plans
        (draft := path.with_suffix(".draft")).write_text(text)
        draft.replace(path)


def as_restored(settings: Settings) -> Settings:
    """With the users of the backup, if the data is one. Raises `BadInput` if it would be left open."""
    note = settings.data / _AT_BACKUP
    if settings.kafka or (access := _access_in(note)) is None:
        return settings
    if access.users and not settings.users:
        return settings.model_copy(update={"users": settings.data / USERS})
    if access.settings and not settings.guarded:
        raise BadInput(Message("backup_unguarded", settings=access.settings, note=str(note)))
    return settings


def back_up(settings: Settings, target: Path) -> Backup:
    """The folder appears whole, or not at all. The data is only read, so an earlier release can open its own format."""
    source = settings.data / FILE
    try:
        if not source.exists():
            raise BadInput(Message("backup_no_data", path=str(source)))
        require_content(source)
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise BadInput(Message("backup_exists", path=str(target)))
        access = _access_in(settings.data / _IN_USE) or _access_in(settings.data / _AT_BACKUP)
        access = access or (Access.of(settings) if settings.guarded else None)
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=f".{target.name}.") as scratch:
            (draft := Path(scratch) / "backup").mkdir(mode=0o700)
            revisions = _copy(source, draft / FILE)
            if access and access.users:
                shutil.copyfile(settings.data / access.users, draft / USERS)
                access = access.model_copy(update={"users": Path(USERS)})
            if access:
                (draft / _AT_BACKUP).write_text(access.model_dump_json())
            for path in (*draft.iterdir(), draft):
                sync(path)
            draft.rename(target)
        sync(target.parent)
    except (OSError, sqlite3.Error) as error:
        raise BadInput(Message("backup_failed", path=str(target), cause=str(error))) from None
    return Backup(revisions, access)


def _copy(source: Path, copy: Path) -> dict[str, int]:
    try:
        with noticing_damage(source), read_only(source) as old, closing(sqlite3.connect(copy)) as new:
            old.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")  # one file, which can be read where nothing can be written
        return check(copy)
    except Damaged as found:
        raise BadInput(Message("backup_damaged", path=str(source), cause=found.args[0].args.get("cause", ""))) from None


def _access_in(path: Path) -> Access | None:
    try:
        return Access.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValidationError) as error:
        raise Damaged.at(path, error) from None
