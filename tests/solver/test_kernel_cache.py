import subprocess
import sys

KERNEL = """
from numba import njit
from toy.moves import shifted

@njit
def search(start):
    return shifted(start)
"""
MOVES = """
from numba.extending import register_jitable
from toy.problem import STEP

@register_jitable
def shifted(start):
    return start + STEP
"""
RUN = """
from shunter.solver import kernel_cache
from toy.kernel import search

kernel_cache.load([search], lambda: search(0), lambda: print("compiling"))
print(search(100), "from disk" if search.stats.cache_hits else "afresh")
"""


def test_a_kernel_is_compiled_again_only_if_a_file_that_it_draws_on_changes_or_its_cache_is_damaged(tmp_path):
    def run(**files):
        for name, text in files.items():
            (toy / f"{name}.py").write_text(text)
        return subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path, text=True)

    (toy := tmp_path / "toy").mkdir()
    assert run(__init__="", kernel=KERNEL, moves=MOVES, problem="STEP = 1") == "compiling\n101 afresh\n"
    assert run(unrelated="STEP = 7") == "101 from disk\n"
    assert run(problem="STEP = 2") == "compiling\n102 afresh\n"
    for file in toy.glob("__pycache__/*/*.nbc"):
        file.write_bytes(b"damaged")
    assert run() == "102 afresh\n"
    assert run() == "102 from disk\n"
