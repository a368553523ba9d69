"""How to reach the cluster, and how to lay out the topics: `SHUNTER_KAFKA_` and the name, in the environment."""

import re
import ssl
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, FilePath, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict
from yarl import URL

from shunter.kafka.tokens import ClientCredentials, Tokens, from_file
from shunter.users.issuer import is_secure
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import problems, shown

Connection = dict[str, Any]
"""The keyword arguments that aiokafka's clients share. It holds the password: never log it."""

_ENV = "SHUNTER_KAFKA_"
_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):(\d{1,5})", re.ASCII)
_UPPER = BeforeValidator(str.upper)
_ONE_LINE = BeforeValidator(lambda text: text.rstrip("\r\n"))  # a secret that is made from a file keeps its newline
_EXTENSION = re.compile(r"\s*(?!auth=)([A-Za-z]+)=([!-~]+)\s*")  # RFC 7628
_OAUTH = ("oauth_token_url", "oauth_token_file", "oauth_scope", "oauth_extensions")


def _fits_a_topic(prefix: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,200}", prefix, re.ASCII):
        raise ValueError("must have only letters, digits, dots, hyphens and underscores, and at most 200")
    return prefix


class KafkaSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_ENV, env_ignore_empty=True, frozen=True)

    prefix: Annotated[str, AfterValidator(_fits_a_topic)] = "shunter"
    partitions: int = Field(default=6, ge=1, le=1_000)
    replication: int | None = Field(default=None, ge=1, le=100)  # None: three, or as many as there are brokers
    max_message_bytes: int = Field(default=64 * 2**20, ge=2**20, le=2**30)
    session_timeout: float = Field(default=10, ge=1, le=300)  # seconds

    security_protocol: Annotated[Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], _UPPER] = "PLAINTEXT"
    sasl_mechanism: Annotated[Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"], _UPPER] = "PLAIN"
    username: Annotated[str, _ONE_LINE] | None = None
    password: Annotated[SecretStr, _ONE_LINE] | None = None
    password_file: FilePath | None = None
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    key_password: Annotated[SecretStr, _ONE_LINE] | None = None
    oauth_token_url: str | None = None
    oauth_token_file: FilePath | None = None
    oauth_scope: str | None = None
    oauth_extensions: str = ""

    def connection(self, brokers: str) -> Connection:
        return {
            "bootstrap_servers": _addresses(brokers),
            "client_id": "shunter",
            "request_timeout_ms": 15_000,
            "metadata_max_age_ms": 10_000,  # so long may a new partition go unnoticed
            "security_protocol": self.security_protocol,
            **self._tls(),
            **self._sasl(),
        }

    def _tls(self) -> Connection:
        if not self.security_protocol.endswith("SSL"):
            self._forbid("SSL or SASL_SSL", "ca_file", "cert_file", "key_file")
            return {}
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise BadInput(f"{_ENV}CA_FILE: {self.ca_file} must hold certificates in PEM ({error})") from None
        if self.key_file and not self.cert_file:
            raise BadInput(f"{_ENV}CERT_FILE: is missing; a key needs its certificate")
        if self.cert_file:
            try:  # with no password at all, OpenSSL would ask for one on the terminal
                context.load_cert_chain(self.cert_file, self.key_file, _revealed(self.key_password))
            except OSError as error:
                raise BadInput(
                    f"{_ENV}CERT_FILE: {self.cert_file} must be a certificate in PEM, with its key there or in "
                    f"{_ENV}KEY_FILE, and any password of the key in {_ENV}KEY_PASSWORD ({error})"
                ) from None
        return {"ssl_context": context}

    def _sasl(self) -> Connection:
        if not self.security_protocol.startswith("SASL"):
            self._forbid("SASL_SSL or SASL_PLAINTEXT", "username", "password", "password_file", *_OAUTH)
            return {}
        if self.sasl_mechanism == "OAUTHBEARER":
            return {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": self._tokens()}
        self._forbid("OAUTHBEARER", *_OAUTH, setting="SASL_MECHANISM")
        username, password = self._login()
        return {"sasl_mechanism": self.sasl_mechanism, "sasl_plain_username": username, "sasl_plain_password": password}

    def _tokens(self) -> Tokens:
        pairs = [_EXTENSION.fullmatch(pair) for pair in self.oauth_extensions.split(",") if pair.strip()]
        if not all(pairs):
            raise BadInput(
                Message("oauth_extensions", value=shown(self.oauth_extensions), field=f"{_ENV}OAUTH_EXTENSIONS")
            )
        extensions = {pair[1]: pair[2] for pair in pairs if pair}
        if self.oauth_token_file and not self.oauth_token_url:
            return Tokens(partial(from_file, self.oauth_token_file), extensions)
        if self.oauth_token_file or not self.oauth_token_url:
            raise BadInput(Message("oauth_source"))
        if not is_secure(self.oauth_token_url) or URL(self.oauth_token_url).user:
            raise BadInput(Message("oauth_url", field=f"{_ENV}OAUTH_TOKEN_URL"))
        return Tokens(ClientCredentials(self.oauth_token_url, *self._login(), self.oauth_scope), extensions)

    def _login(self) -> tuple[str, str]:
        password = _revealed(self.password)
        if self.password_file:
            try:
                password = self.password_file.read_text("utf-8-sig").rstrip("\r\n")
            except (OSError, UnicodeError):
                raise BadInput(f"{_ENV}PASSWORD_FILE: {self.password_file} must be readable, in UTF-8") from None
        if not (self.username and password):
            raise BadInput(f"{self.security_protocol} needs {_ENV}USERNAME, and {_ENV}PASSWORD or {_ENV}PASSWORD_FILE")
        return self.username, password

    def _forbid(self, right: str, *names: str, setting: str = "SECURITY_PROTOCOL") -> None:
        """Someone who gives a certificate or a password must not be left talking in the clear."""
        for name in names:
            if getattr(self, name):
                raise BadInput(f"{_ENV}{name.upper()} is set, so {_ENV}{setting} must be {right}")


def read_kafka_settings() -> KafkaSettings:
    try:
        return KafkaSettings()
    except ValidationError as error:
        lines = [f"{_ENV}{str(name).upper()}: {text}" for (name, *_), text in problems(error)]
        raise BadInput("\n".join(lines)) from None


def _revealed(secret: SecretStr | None) -> str:
    return secret.get_secret_value() if secret else ""


def _addresses(brokers: str) -> list[str]:
    if "@" in brokers:
        raise BadInput(f"--kafka: must be HOST:PORT; the user and password go in {_ENV}USERNAME and {_ENV}PASSWORD")
    addresses = [address.strip() for address in brokers.split(",")]
    for address in addresses:
        if not ((match := _ADDRESS.fullmatch(address)) and 0 < int(match[1]) < 2**16):
            raise BadInput(f"--kafka: {shown(address)} must be HOST:PORT, or several with commas between")
    return addresses
