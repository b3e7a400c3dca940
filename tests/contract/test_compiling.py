"""Numba loads on use, compiling is announced once, and its cache cannot stop a computation."""

import os
import subprocess
import sys

import pytest

LOOPS = """
from skeeg._utils.compiled import compiled

@compiled
def inner(x):
    return x + {step}

@compiled
def outer(x):
    return 2 * inner(x)
"""


@pytest.fixture
def run(tmp_path):
    """Call a compiled loop in a new process, and return its result and its lines on stderr."""

    def run_loops(before=""):
        code = f"import loops\n{before}\nprint(loops.outer(1))"
        path = os.pathsep.join([str(tmp_path), *sys.path])
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": path}
        done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return int(done.stdout), done.stderr.splitlines()

    (tmp_path / "loops.py").write_text(LOOPS.format(step=1))
    return run_loops


def test_compiling_is_announced_once_and_only_when_it_happens(run, tmp_path):
    value, (line,) = run("import skeeg.pipelines, sys; assert 'numba' not in sys.modules")
    assert (value, line[:18]) == (4, "skeeg is compiling")
    assert run() == (4, [])
    for index in (tmp_path / "cache").rglob("*.nbi"):
        index.write_bytes(b"")
    assert run() == (4, [line])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_neither_stops_a_run_nor_leaves_old_code_in_use(run, tmp_path):
    assert run()[0] == 4
    (tmp_path / "loops.py").write_text(LOOPS.format(step=10))
    # Numba's small index still fits, and the code that it points to does not.
    assert run("from resource import *; setrlimit(RLIMIT_FSIZE, (3000, 3000))")[0] == 22
    assert run()[0] == 22
