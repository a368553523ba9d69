import hashlib
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from shunter.users.file import add_user, read_users, remove_user
from shunter_models.yard.errors import BadInput
from tests.support import port
from tests.support.running import next_plan, shunter

HASH = "ab" * 32


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def test_a_token_is_shown_once_and_stored_only_as_its_hash(tmp_path):
    env = {"SHUNTER_USERS": str(path := tmp_path / "users.toml")}
    added = shunter("user", "add", "north-gate", "--role", "terminal", "--terminal", "north", "--yard", "port", env=env)
    (token,) = added.stdout.split()
    digest = hashlib.sha256(token.encode()).hexdigest()
    user = {"role": "terminal", "terminals": ["north"], "yards": ["port"], "token_sha256": digest}
    assert tomllib.loads(path.read_text()) == {"users": {"north-gate": user}}
    assert path.stat().st_mode & 0o777 == 0o600
    assert shunter("user", "list", env=env).stdout.split()[4:] == ["north-gate", "terminal", "north", "port"]
    assert shunter("user", "remove", "north-gate", "--file", path).returncode == 0
    assert read_users(path) == {}


def test_editing_keeps_comments_odd_names_and_the_files_mode(tmp_path):
    path = tmp_path / "users.toml"
    path.write_bytes(
        f'\ufeff# Ask the duty manager.\r\n[users.first]\r\nrole = "viewer"\r\ntoken_sha256 = "{HASH}"'.encode()
    )
    path.chmod(0o640)
    names = ['a.b "c"]', "Åsa's desk", *(f"u{n}" for n in range(8))]
    with ThreadPoolExecutor(4) as editors:
        tokens = set(editors.map(lambda name: add_user(path, name, "viewer", [], []), names))
    assert (set(read_users(path)), len(tokens)) == ({"first", *names}, len(names))
    assert (path.read_text().startswith("# Ask the duty manager."), path.stat().st_mode & 0o777) == (True, 0o640)


def test_a_mistake_at_the_command_line_is_named_and_changes_nothing(tmp_path):
    add_user(path := tmp_path / "users.toml", "desk", "admin", [], [])
    before = path.read_bytes()
    for arguments, why in [
        (("desk", "viewer", [], []), "has 'desk' already"),
        (("gate", "terminal", [], []), "--terminal: must name the terminals"),
        (("gate", "viewer", ["north"], []), "--terminal: .* must be left out"),
        (("a\nb", "viewer", [], []), "NAME: .* control characters"),
    ]:
        with pytest.raises(BadInput, match=why):
            add_user(path, *arguments)
    with pytest.raises(BadInput, match="did you mean 'desk'"):
        remove_user(path, "dsek")
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (f'role = "boss"\ntoken_sha256 = "{HASH}"', "line 2.*users.a.role"),
        (f'role = "viewer"\nyard = ["port"]\ntoken_sha256 = "{HASH}"', "did you mean 'yards'"),
        (f'role = "viewer"\nyards = []\ntoken_sha256 = "{HASH}"', "users.a.yards"),
        ('role = "viewer"\ntoken_sha256 = "pasted-secret"', "64 hexadecimal digits"),
        ('role = "viewer"\ntoken_sha256 = pasted-secret', "line 3.*is not TOML"),
        ('role = "viewer"\ntoken = "pasted-secret"', "users.a.token: is not a known key"),
        (f'role = "viewer"\ntoken_sha256 = "{HASH}"\n[users.b]\nrole = "admin"\ntoken_sha256 = "{HASH}"', "same token"),
    ],
)
def test_a_faulty_file_is_refused_without_quoting_a_token(tmp_path, text, why):
    (path := tmp_path / "users.toml").write_text(f"[users.a]\n{text}\n")
    with pytest.raises(BadInput, match=why) as caught:
        read_users(path)
    assert "secret" not in str(caught.value)


def test_a_change_takes_effect_at_once_and_a_faulty_file_lets_nobody_in(serve, files, tmp_path):
    path = tmp_path / "users.toml"
    missing = shunter("serve", "--port", 0, "--data", tmp_path / "unused", env={"SHUNTER_USERS": str(path)})
    assert (missing.returncode, "shunter user add" in missing.stderr) == (2, True)
    desk = bearer(add_user(path, "desk", "dispatcher", [], []))
    agent = serve(*files, "--clock", "events", env={"SHUNTER_USERS": str(path)})
    guest = bearer(add_user(path, "guest", "viewer", [], []))
    with agent.open("GET", "/yards/port/plans", headers=guest) as plans:
        next_plan(plans)
        remove_user(path, "guest")
        assert agent.get("/yards", guest).status == 401
        agent.post("/yards/port/events", port.delay("e"), desk)
        assert b"data:" not in plans.read()

    good = path.read_text()
    path.write_text(good + "oops")
    assert agent.get("/yards", desk).status == 503
    assert len(agent.logged("the file of users cannot be read, so none of them is let in")) == 1
    path.write_text(good)
    assert agent.get("/yards", desk).status == 200
