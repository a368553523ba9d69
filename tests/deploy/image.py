"""Builds the image with no container engine, and plays the harbour's day on it. `make image` runs this module.

It needs root and buildah. With no base image named, debootstrap makes a stand-in from Debian's packages, so that no
registry is needed.
"""

import json
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import psutil

from shunter import examples
from shunter.formats import read_events
from tests.support.running import PATIENCE_S, Agent, shunter, wait_for

ROOT = Path(__file__).parents[2]
STAND_IN = ROOT / "build" / "stand-in.tar"
HARBOUR = Path(examples.__file__).with_name("harbour")
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"


def stand_in_archive():
    if not STAND_IN.exists():
        STAND_IN.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            root, packages = Path(folder) / "root", "--include=python3,python3-venv,ca-certificates"
            subprocess.run(["debootstrap", "--variant=minbase", packages, "bookworm", root], check=True)
            (root / "usr/local/bin/python").symlink_to("/usr/bin/python3")
            shutil.rmtree(root / "var/cache/apt")
            shutil.rmtree(root / "var/lib/apt/lists")
            shutil.move(shutil.make_archive(root, "tar", root), STAND_IN)
    return STAND_IN


class Buildah:
    def __init__(self, folder):
        self.command = ["buildah", "--storage-driver=vfs", f"--root={folder}/root", f"--runroot={folder}/run"]

    def __call__(self, *arguments):
        return subprocess.check_output([*self.command, *arguments], text=True, cwd=ROOT).strip()

    def stand_in(self):
        container = self("from", "scratch")
        self("add", "--quiet", container, stand_in_archive(), "/")
        self("copy", "--quiet", container, CERTIFICATES, CERTIFICATES)  # so that pip trusts the same index as here
        path = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
        self("config", f"--env={path}", f"--env=PIP_CERT={CERTIFICATES}", container)
        return self("commit", "--quiet", "--rm", container, "stand-in")

    def build(self, base):
        flags = ["--isolation=chroot", "--format=docker", f"--build-arg=BASE={base}", "--tag=shunter"]
        files = ["--file=deploy/Dockerfile", "--ignorefile=deploy/Dockerfile.dockerignore"]
        subprocess.run([*self.command, "bud", *flags, *files, "."], cwd=ROOT, check=True)

    @contextmanager
    def serving(self, container, agent):
        """With the image's own user, entry point and environment, but on loopback. Yields the agent's process."""
        config = json.loads(self("inspect", container))["OCIv1"]["config"]
        flags = ["--isolation=chroot", *(f"--env={name}={value}" for name, value in agent.env.items())]
        command = [*self.command, "run", *flags, container, "--", *config["Entrypoint"], *config["Cmd"]]
        with agent.log_file.open("w") as log:
            runner = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=log)

        def ready():
            assert runner.poll() is None, agent.log_file.read_text()
            return agent.logged("ready")

        try:
            agent.port = int(wait_for(ready, "the agent")[0]["url"].rpartition(":")[2])
            within = psutil.Process(runner.pid).children(recursive=True)
            (process,) = [each for each in within if each.name() == "shunter"]
            yield process
            process.send_signal(signal.SIGTERM)
            assert runner.wait(PATIENCE_S) == 0, agent.log_file.read_text()
        finally:
            if runner.poll() is None:
                for each in [*psutil.Process(runner.pid).children(recursive=True), runner]:
                    each.kill()


def play_the_day(agent):
    token, files = {"SHUNTER_TOKEN": agent.env["SHUNTER_TOKEN"]}, [HARBOUR / "yard.toml", HARBOUR / "timetable.csv"]
    assert (loaded := shunter("load", *files, "--url", agent.url, env=token)).returncode == 0, loaded.stderr
    sent = shunter("send", HARBOUR / "events.jsonl", "--json", "--url", agent.url, env=token)
    outcomes = Counter(json.loads(line)["outcome"] for line in sent.stdout.splitlines())
    assert outcomes == {"accepted": len(read_events(HARBOUR / "events.jsonl"))}, sent.stderr
    statuses = Counter(line["status"] for line in agent.logged("plan"))
    assert "fallback" not in statuses
    for path in ("/readyz", "/", "/yards/harbour/plan.xlsx", "/yards/harbour/report.html", "/openapi.json"):
        assert agent.get(path).status == 200, path
    return f"{outcomes['accepted']} events accepted; plans: {dict(statuses)}"


def megabytes(folder):
    return int(subprocess.check_output(["du", "--summarize", "--bytes", folder]).split()[0]) // 10**6


def main():
    if os.geteuid() or not (shutil.which("buildah") and (sys.argv[1:] or shutil.which("debootstrap"))):
        sys.exit("This needs root, buildah and debootstrap (Debian: apt-get install buildah debootstrap).")
    with tempfile.TemporaryDirectory(prefix="shunter-image-") as folder:
        buildah = Buildah(folder)
        buildah.build(sys.argv[1] if sys.argv[1:] else buildah.stand_in())
        container = buildah("from", "shunter")
        within = Path(buildah("mount", container))
        sizes = f"{megabytes(within)} MB, of which {megabytes(within / 'opt/shunter')} MB are the agent's"
        for build in ("generic", ""):  # of CBC: the one for any processor, and the one that this processor chooses
            flags = ["--isolation=chroot", f"--env=CBCBOX_BUILD={build}"]
            buildah(
                "run", *flags, container, "--", "python", "-c", "import shunter.solver.cbc as cbc; cbc.next_model()"
            )
        env = {"SHUNTER_HOST": "127.0.0.1", "SHUNTER_PORT": "0", "SHUNTER_CLOCK": "events"}
        agent = Agent(Path(folder) / "agent", env=env | {"SHUNTER_TOKEN": secrets.token_hex(24)})
        with buildah.serving(container, agent) as process:
            assert process.uids().effective == 10001
            played = play_the_day(agent)
    print(f"The image has {sizes}.\nIt played the harbour's day as user 10001: {played}.")


if __name__ == "__main__":
    main()
