"""The kernel cache, in new processes, on a package of two kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import skcp

CALLEE = """
from ._core._jit import kernel
@kernel
def step(x):
    return x + 1
"""
CALLER = """
from ._callee import step
from ._core._jit import kernel
@kernel
def twice(x):
    return 2 * step(x)
"""
JOB = """
from toy._core._jit import on_first_compile
{before}
from toy._caller import twice
with on_first_compile(lambda: print("compiling")):
    print(twice(1), twice(0.25))
"""
OLD, NEW, COMPILING = "4 2.5", "6 4.5", "compiling "


class Toy:
    def __init__(self, folder):
        self.folder, self.package = folder, folder / "toy"
        self.cache = self.package / "__pycache__"

    def run(self, before=""):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
        # Below a file, so that numba has no user's folder to fall back on.
        home = str(self.package / "_caller.py" / "home")
        # -B, because Python's own cache trusts a file's size and time.
        done = subprocess.run(
            [sys.executable, "-B", "-c", JOB.format(before=before)],
            cwd=self.folder,
            env=inherited | {"HOME": home, "XDG_CACHE_HOME": home},
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return " ".join(done.stdout.split())

    def edit_callee(self):
        """Leave the size and the time as they are."""
        path = self.package / "_callee.py"
        was = path.stat()
        path.write_text(CALLEE.replace("+ 1", "+ 2"))
        os.utime(path, ns=(was.st_atime_ns, was.st_mtime_ns))

    def files(self, pattern):
        found = sorted(self.cache.glob(pattern))
        assert found
        return found


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    toy = Toy(tmp_path_factory.mktemp("warm"))
    (toy.package / "_core").mkdir(parents=True)
    for name in ("_cache.py", "_jit.py"):
        shutil.copy(Path(skcp.__file__).parent / "_core" / name, toy.package / "_core")
    (toy.package / "_callee.py").write_text(CALLEE)
    (toy.package / "_caller.py").write_text(CALLER)
    assert toy.run() == COMPILING + OLD
    return toy


@pytest.fixture
def toy(warm, tmp_path):
    shutil.copytree(warm.package, tmp_path / "toy")
    return Toy(tmp_path)


def test_a_warm_cache_is_used_until_a_callee_in_another_file_changes(toy):
    assert toy.run() == OLD
    toy.edit_callee()
    assert toy.run() == COMPILING + NEW
    assert toy.run() == NEW


def test_an_edit_while_a_process_runs_leaves_nothing_stale(toy):
    shutil.rmtree(toy.cache)
    edited = CALLEE.replace("+ 1", "+ 2")
    edit = f"import pathlib; pathlib.Path('toy/_callee.py').write_text({edited!r})"
    assert toy.run(edit) == COMPILING + NEW
    (toy.package / "_callee.py").write_text(CALLEE)
    assert toy.run() == COMPILING + OLD


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", ["truncated", "garbled"])
def test_damaged_files_cost_one_compilation(toy, pattern, damage):
    for number, path in enumerate(toy.files(pattern)):
        content = bytearray(path.read_bytes())
        if damage == "truncated":
            del content[len(content) // 2 * (number % 2) :]
        else:
            # Still a pickle: the index names no possible file, the code is wrong.
            content[content.rfind(b".nbc") if pattern == "*.nbi" else 999] ^= ord(".")
        path.write_bytes(content)
    assert toy.run() == COMPILING + OLD
    assert toy.run() == OLD


def test_code_of_another_signature_is_not_run(toy):
    first, second = toy.files("*twice*.nbc")
    shutil.copy(first, second)
    assert toy.run() == COMPILING + OLD


@pytest.mark.skipif(os.name == "nt", reason="the user's folder cannot be moved")
def test_a_cache_that_cannot_be_written_costs_only_time(toy):
    shutil.rmtree(toy.cache)
    toy.cache.touch()  # permissions would not stop root
    assert toy.run() == COMPILING + OLD
    toy.cache.unlink()
    assert [toy.run(), toy.run()] == [COMPILING + OLD, OLD]


def test_a_full_disk_costs_only_time(toy):
    pytest.importorskip("resource")
    toy.edit_callee()
    # Room for the new index, which then points to the old code.
    room = 2 * max(path.stat().st_size for path in toy.files("*.nbi"))
    assert room < min(path.stat().st_size for path in toy.files("*.nbc"))
    full = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({room}, {room}))"
    assert toy.run(full) == COMPILING + NEW
    assert not list(toy.cache.glob("*.tmp*"))
    assert [toy.run(), toy.run()] == [COMPILING + NEW, NEW]
