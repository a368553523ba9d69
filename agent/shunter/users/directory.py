"""From a token to its holder."""

import logging
import os
import re
import time
from contextlib import suppress
from hmac import compare_digest
from pathlib import Path

from shunter.live.yards import Unavailable
from shunter.settings import Settings
from shunter.users.file import TOKEN_PREFIX, hashed, read_users
from shunter.users.refusals import NoRole, NotSignedIn, TurnedAway
from shunter.users.single_sign_on import SingleSignOn
from shunter_models.messages import Message
from shunter_models.people.senders import ANONYMOUS, Sender
from shunter_models.yard.errors import BadInput

log = logging.getLogger(__name__)

_SHORTEST_SECRET = 8  # anything shorter could well be a train's number
_REFUSALS_ROUND_S = 60
_REFUSALS_A_ROUND = 100


class Directory:
    def __init__(self, settings: Settings) -> None:
        """Raises `BadInput` if the settings, or the file of users, cannot be used."""
        self._guarded = settings.guarded
        shared = (
            (settings.token, Sender(name="SHUNTER_TOKEN", via="token")),
            (settings.read_token, Sender(name="SHUNTER_READ_TOKEN", via="token", role="viewer")),
        )
        self._shared = {token.get_secret_value(): sender for token, sender in shared if token}
        self._file = _WatchedFile(settings.users) if settings.users else None
        self._issuer = SingleSignOn(settings) if settings.oidc_issuer or settings.oidc_audience else None
        self._logged, self._round_began = set[tuple[str, str | None]](), time.monotonic()

    async def holder(self, token: str, forwarded: str = "") -> Sender:
        """Raises `NotSignedIn`, `NoRole` or `Unavailable`.

        A proxy may pass on an ID token that has no roles, and have `forwarded` the access token that has them.
        """
        try:
            try:
                return await self._holder(token)
            except NoRole:
                if forwarded.count(".") != 2 or forwarded == token:
                    raise
                with suppress(NotSignedIn):  # one for another API says less of what is wrong than the first
                    return await self._holder(forwarded)
                raise
        except TurnedAway as refusal:
            if token:
                self._log(refusal)
            raise

    def _log(self, refusal: TurnedAway) -> None:
        """Each once a minute, as a refused program may well ask again and again."""
        if (now := time.monotonic()) - self._round_began > _REFUSALS_ROUND_S:
            self._logged, self._round_began = set(), now
        if (key := (str(refusal), refusal.subject)) not in self._logged and len(self._logged) < _REFUSALS_A_ROUND:
            self._logged.add(key)
            log.warning("caller refused", extra={"subject": refusal.subject, "reason": str(refusal)})

    async def _holder(self, token: str) -> Sender:
        if not self._guarded:
            return ANONYMOUS
        if token and token.isascii():
            for secret, sender in self._shared.items():
                if compare_digest(token, secret):
                    return sender
            if self._file and (user := self._file.users().get(hashed(token))):
                return user
            if self._issuer and token.count(".") == 2:
                return await self._issuer.sender(token)
            if self._file and self._file.broken:
                raise Unavailable("the agent's file of users cannot be read; its log has the details")
        raise NotSignedIn(Message("token_wrong"))

    def secrets(self, token: str) -> re.Pattern[str]:
        """What must not be stored, if a caller with this token puts it in an event."""
        own = [re.escape(token)] if self._guarded and len(token) >= _SHORTEST_SECRET else []
        return re.compile("|".join([*own, rf"{TOKEN_PREFIX}[\w-]{{43}}", r"eyJ[\w-]{8,}+\.eyJ[\w-]{8,}+\.[\w-]*"]))


class _WatchedFile:
    """Looked at for every request. While it is faulty nobody in it is let in: the edit may have been to remove them."""

    def __init__(self, path: Path) -> None:
        self._path, self.broken = path, False
        if (version := self._version_now()) is None:
            raise BadInput(f"SHUNTER_USERS: there is no file {path}; make it with `shunter user add`")
        self._version: tuple[int, ...] | None = version
        self._users = self._read()

    def users(self) -> dict[str, Sender]:
        if (version := self._version_now()) != self._version:
            self._version = version
            try:
                self._users, self.broken = self._read(), False
                log.info("users read", extra={"users": len(self._users)})
            except BadInput as error:
                self._users, self.broken = {}, True
                log.error("the file of users cannot be read, so none of them is let in", extra={"reason": str(error)})
        return self._users

    def _read(self) -> dict[str, Sender]:
        return {user.token_sha256.lower(): user.as_sender(name) for name, user in read_users(self._path).items()}

    def _version_now(self) -> tuple[int, ...] | None:
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
