"""Whether shunter's wheels can run on this machine.

`make` runs this file before it installs anything, so it imports only the standard library.
"""

import os
import platform
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_X86, _ARM = ("x86_64",), ("aarch64", "arm64")
_GLIBC = (2, 17)  # cbcbox, which has CBC
_PINNED_GLIBC = (2, 28)  # cramjam; numpy and numba need 2.27
_MACOS = (15,)  # cbcbox
_X86_V2 = {"sse4_2", "popcnt"}  # numpy
_NEEDS = "shunter needs Linux with glibc 2.28 or later on x86-64-v2 or ARM64, or macOS 15 or later on Apple silicon"


@dataclass(frozen=True)
class Machine:
    system: str
    processor: str
    version: str  # of macOS, or of glibc; empty with another C library
    flags: frozenset[str] | None = None  # of the processor, where known

    @classmethod
    def here(cls) -> "Machine":
        system, version, flags = platform.system(), platform.mac_ver()[0], None
        if system == "Linux":
            with suppress(OSError, ValueError):
                version = (os.confstr("CS_GNU_LIBC_VERSION") or "").rpartition(" ")[2]
            with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
                flags = next((frozenset(line.split()) for line in lines if line.startswith("flags")), None)
        return cls(system, platform.machine() if sys.maxsize > 2**32 else "32-bit Python", version, flags)


def unsupported(machine: Machine, pinned: bool = False) -> str | None:
    """Why it cannot run there. `pinned`: with the versions of constraints.txt, where older ones might still do."""
    version = tuple(int(part) for part in machine.version.split(".")[:2] if part.isdigit())
    if machine.system not in ("Linux", "Darwin"):
        found = f"{machine.system}, where it runs in a Linux container or under WSL"
    elif not pinned and "PMIP_CBC_LIBRARY" in os.environ:  # somebody has built their own
        return None
    elif machine.processor not in _X86 + _ARM:
        found = machine.processor
    elif machine.system == "Darwin" and version < _MACOS and version != (10, 16):  # how an old Python sees 11 and later
        found = f"macOS {machine.version}"
    elif machine.system == "Darwin" and pinned and machine.processor in _X86:
        found = "an Intel Mac, or Python under Rosetta"
    elif machine.system == "Linux" and version < (_PINNED_GLIBC if pinned else _GLIBC):
        found = f"glibc {machine.version}" if version else "Linux without glibc, such as Alpine"
    elif pinned and machine.processor in _X86 and machine.flags is not None and not machine.flags >= _X86_V2:
        found = "a processor without SSE4.2; in a virtual machine, choose the host's CPU type"
    else:
        return None
    return f"{_NEEDS}; this is {found}"


def require_supported(pinned: bool = False) -> None:
    if reason := unsupported(Machine.here(), pinned):
        print(reason, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    require_supported(pinned=True)
