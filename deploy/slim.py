"""Takes out of the image's environment what the agent never loads. Run it with that environment's Python."""

import filecmp
import shutil
import sysconfig
from itertools import combinations
from pathlib import Path

PACKAGES = Path(sysconfig.get_path("platlib"))
# Both of CBC's optimised builds stay, as the processor that will run the image is not known yet.
UNUSED = (
    "cbcbox/cbc_dist_debug*",
    "cbcbox/*/bin",
    "cbcbox/*/include",
    "numba/**/tests",
    "numpy/**/tests",
    "pip",
    "pip-*",
)

for folder in [each for pattern in UNUSED for each in PACKAGES.glob(pattern)]:
    shutil.rmtree(folder, ignore_errors=True)

# A wheel cannot hold links, so each library comes in three copies.
for one, other in combinations(sorted(PACKAGES.glob("cbcbox/*/lib/*.so*")), 2):
    if one.parent == other.parent and not (one.is_symlink() or other.is_symlink()) and filecmp.cmp(one, other, False):
        other.unlink()
        other.symlink_to(one.name)
