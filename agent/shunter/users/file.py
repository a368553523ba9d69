"""The file that `SHUNTER_USERS` names. It holds only the hash of each token."""

import fcntl
import hashlib
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, Self

import tomlkit
from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from shunter.formats.encoding import decode
from shunter.formats.problems import Problems
from shunter.formats.toml import read_toml
from shunter_models.people.senders import Role, Sender
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import Model, Name, one_of, problems, shown

TOKEN_PREFIX = "shunter_"  # by which a scanner, or the agent, knows one that has strayed


class User(Model):
    role: Role
    terminals: tuple[Name, ...] = Field(default=(), validate_default=True)
    yards: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    token_sha256: str

    @field_validator("terminals")
    @classmethod
    def _fit_the_role(cls, terminals: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        role = info.data.get("role")
        if role == "terminal" and not terminals:
            raise ValueError("must name the terminals that this user reports for")
        if role not in ("terminal", None) and terminals:
            raise ValueError(f"must be left out, as terminals do not limit the role {role}")
        return terminals

    @model_validator(mode="after")
    def _has_a_hash(self) -> Self:
        """Not a field's complaint, which would quote the value: that may be the token itself."""
        if not re.fullmatch("[0-9a-fA-F]{64}", self.token_sha256):
            raise ValueError("token_sha256 must be the SHA-256 of the token, as 64 hexadecimal digits")
        return self

    def as_sender(self, name: str) -> Sender:
        return Sender(name=name, via="user", role=self.role, terminals=self.terminals, yards=self.yards)


class Users(Model):
    users: dict[Name, User] = {}

    @model_validator(mode="after")
    def _tokens_differ(self) -> Self:
        holders: dict[str, str] = {}
        for name, user in self.users.items():
            if (other := holders.setdefault(user.token_sha256.lower(), name)) != name:
                raise ValueError(f"{shown(other)} and {shown(name)} have the same token; each needs their own")
        return self


def read_users(path: Path) -> dict[str, User]:
    try:
        return read_toml(path, Users).users
    except BadInput as error:  # a line that is not TOML is quoted, and a token may have been pasted there
        raise BadInput(re.sub(r": ['\"].* is not TOML", ": is not TOML", str(error))) from None


def hashed(token: str) -> str:
    """A token has 256 random bits, so it needs neither salt nor a slow hash."""
    return hashlib.sha256(token.encode()).hexdigest()


def add_user(path: Path, name: str, role: str, terminals: list[str], yards: list[str]) -> str:
    """The new user's token."""
    token = TOKEN_PREFIX + secrets.token_urlsafe(32)
    fields: dict[str, Any] = {"role": role, "terminals": terminals, "yards": yards, "token_sha256": hashed(token)}
    fields = {key: value for key, value in fields.items() if value}
    try:
        Users.model_validate({"users": {name: fields}})
    except ValidationError as error:
        (_, _, key, *_), text = problems(error)[0]
        text = (
            text if key in (*fields, "[key]") else text.but(value=None)
        )  # a flag that was not given has no value to quote
        raise BadInput(f"{'NAME' if key == '[key]' else '--' + str(key).removesuffix('s')}: {text}") from None
    with _editing(path) as users:
        if name in users:
            raise BadInput(f"{path}: has {shown(name)} already; for a new token or role, remove the user first")
        users[name] = fields
    return token


def remove_user(path: Path, name: str) -> None:
    known = read_users(path)
    with _editing(path) as users:
        if name not in users:
            raise BadInput(f"{path}: has no user {shown(name)}; {one_of(name, known)}")
        del users[name]


@contextmanager
def _editing(path: Path) -> Iterator[Any]:
    """One editor at a time, comments kept, and the file replaced whole, so that an agent never reads half of it."""
    path = path.resolve()
    try:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            document = tomlkit.parse(_text_of(path))
            yield document.setdefault("users", tomlkit.table(is_super_table=True))
            _replace(path, tomlkit.dumps(document))
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}") from None


def _text_of(path: Path) -> str:
    if not (path.exists() and path.stat().st_size):
        return ""
    read_users(path)
    return decode(path.read_bytes(), Problems(str(path), lambda warning: None), None)


def _replace(path: Path, text: str) -> None:
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")  # which only its owner may read
    try:
        with open(handle, "w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(handle)
        if path.exists():  # the agent may run as another user than the editor
            shutil.copymode(path, name)
            with suppress(PermissionError):
                os.chown(name, path.stat().st_uid, path.stat().st_gid)
        os.replace(name, path)
    finally:
        Path(name).unlink(missing_ok=True)
