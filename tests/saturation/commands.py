import subprocess
import sys

from shunter.examples import FOLDER as EXAMPLES

__all__ = ["EXAMPLES", "shunter"]


def shunter(*arguments, status=0):
    command = [sys.executable, "-m", "shunter", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done
