"""What an operator can set: by a flag, or by `SHUNTER_` and the name in the environment."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import problems


def _split(value: Any) -> Any:
    return value.replace(",", " ").lower().split() if isinstance(value, str) else value


def _fits_a_header(token: SecretStr) -> SecretStr:
    text = token.get_secret_value().strip()  # secrets read from files often end in a newline
    if not (text and text.isascii() and text.isprintable()):
        raise ValueError("must be printable ASCII, as it travels in an HTTP header")
    return SecretStr(text)


Names = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]
Seconds = Annotated[float, Field(gt=0, le=86_400)]
Token = Annotated[SecretStr, AfterValidator(_fits_a_header)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SHUNTER_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=0, le=65_535)
    data: Path = Path("shunter-data")
    clock: Literal["wall", "events"] = "wall"
    time_limit: Seconds = 2
    first_time_limit: Seconds = 30
    kafka: str | None = None
    url: str = "http://127.0.0.1:8080"
    token: Token | None = None
    read_token: Token | None = None
    users: Path | None = None
    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_clients: str | None = None
    oidc_role_claim: str = "role"
    oidc_roles: str | None = None
    oidc_terminals_claim: str = "terminals"
    oidc_yards_claim: str | None = None
    oidc_name_claim: str | None = None
    journal_days: float = Field(default=400, gt=0, le=36_500)
    allowed_hosts: Names = ()
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    @property
    def has_users(self) -> bool:
        return bool(self.users or self.oidc_issuer)

    @property
    def guarded(self) -> bool:
        """Whether callers need a token of some kind."""
        return self.token is not None or self.has_users

    def wall(self) -> datetime | None:
        """The time as a step takes it: None where events carry the clock."""
        return datetime.now(UTC) if self.clock == "wall" else None


def read_settings(**flags: Any) -> Settings:
    """The environment's settings, overridden by the flags that were given."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        lines = []
        for (name, *_), text in problems(error):
            place = f"--{name}".replace("_", "-") if name in given else f"SHUNTER_{name}".upper()
            lines.append(f"{place}: {text.but(value=None) if str(name).endswith('token') else text}")
        raise BadInput("\n".join(lines)) from None
