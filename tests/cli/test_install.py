"""Installed outside the checkout, into an empty environment with only its declared dependencies, it runs the demo."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository with the work tree as it stands, committed or not."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("agent", "models"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (".gitignore", "LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"
    for command in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Source"]):
        run(*git, *command, cwd=folder)
    return folder


def wheel(source, folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source, cwd=folder)  # by way of the sdist
    return next(folder.glob("*.whl"))


def git_url(source, folder):
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("requirement", [wheel, git_url])
def test_an_installed_copy_plays_the_demo_and_serves_the_console(source, tmp_path, requirement):
    uv = sys.executable, "-m", "uv"
    run(*uv, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    what = requirement(source, tmp_path)
    run(*uv, "pip", "install", "--python", "env", "--constraint", ROOT / "constraints.txt", what, cwd=tmp_path)
    command = [tmp_path / "env/bin/shunter", "demo", "--port", "0", "--speed", "1000000", "--no-open"]
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as demo:
        try:
            url = next(word for word in demo.stdout.readline().decode().split() if word.startswith("http"))
            assert any(line.startswith(b"The day is over") for line in demo.stdout)
            fetch = build_opener(ProxyHandler({})).open
            assert b"console/" in fetch(url).read()
            metrics = fetch(f"{url}metrics").read()
        finally:
            demo.terminate()
        _, complaints = demo.communicate()
    assert (demo.returncode, complaints) == (0, b"")
    assert b'outcome="accepted"' in metrics
    assert b'outcome="refused"' not in metrics
