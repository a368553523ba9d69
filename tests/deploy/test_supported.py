import re
import subprocess
import sys
from importlib.metadata import distribution

import pytest

from shunter.cli import supported
from shunter.cli.supported import Machine, unsupported

V2 = frozenset({"sse4_2", "popcnt"})


@pytest.mark.parametrize(
    ("machine", "pinned", "installed"),
    [
        (Machine("Linux", "x86_64", "2.28", V2), None, None),
        (Machine("Linux", "aarch64", "2.39.9000"), None, None),
        (Machine("Darwin", "arm64", "15.0"), None, None),
        (Machine("Darwin", "arm64", "26.1.2"), None, None),
        (Machine("Darwin", "arm64", "14.7"), "macOS 14.7", "macOS 14.7"),
        (Machine("Darwin", "x86_64", "15.3"), "an Intel Mac", None),
        (Machine("Linux", "x86_64", "2.26", V2), "glibc 2.26", None),
        (Machine("Linux", "x86_64", "2.12", V2), "glibc 2.12", "glibc 2.12"),
        (Machine("Linux", "x86_64", ""), "Linux without glibc", "Linux without glibc"),
        (Machine("Linux", "x86_64", "2.36", frozenset({"sse2"})), "a processor without SSE4.2", None),
        (Machine("Linux", "ppc64le", "2.36"), "ppc64le", "ppc64le"),
        (Machine("Windows", "AMD64", ""), "Windows", "Windows"),
    ],
)
def test_a_machine_that_the_wheels_do_not_fit_is_named(machine, pinned, installed):
    for said, expected in ((unsupported(machine, pinned=True), pinned), (unsupported(machine), installed)):
        assert said is None if expected is None else f"this is {expected}" in said


def test_the_check_runs_with_nothing_installed():
    assert subprocess.run([sys.executable, "-I", "-S", supported.__file__]).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads the tags of Linux wheels")
def test_no_pinned_wheel_needs_a_newer_glibc_than_is_said():
    def needs(package):
        tags = re.findall(r"manylinux_2_(\d+)", distribution(package).read_text("WHEEL"))
        return 2, min(map(int, tags), default=17)

    compiled = ["aiohttp", "aiokafka", "cbcbox", "cffi", "cramjam", "llvmlite", "numba", "numpy", "pydantic-core"]
    assert max(map(needs, compiled)) == supported._PINNED_GLIBC
