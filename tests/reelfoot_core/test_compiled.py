import errno
import os
import runpy
import subprocess
import sys

import numba
import pytest

from reelfoot_core.compiled import kernel


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The same kernel as each new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kernels"))
    (tmp_path / "doubling.py").write_text("def doubled(x):\n    return 2 * x\n")
    return lambda: kernel()(runpy.run_path(str(tmp_path / "doubling.py"), run_name=__name__)["doubled"])


def one_byte_changed(stored):
    middle = stored.index(b"ELF") + 200 if b"ELF" in stored else len(stored) // 2
    return stored[:middle] + bytes([stored[middle] ^ 255]) + stored[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbc", lambda stored: stored[:1000]),
        ("nbc", one_byte_changed),
        ("nbi", lambda stored: stored[:40]),
        ("nbi", lambda stored: b""),
    ],
)
def test_a_damaged_kernel_is_compiled_again_and_the_cache_heals(load, tmp_path, suffix, damage):
    load()(1)
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        doubled = load()
        assert doubled(21) == 42
        assert doubled.stats.cache_hits.total() == hits


def test_a_cached_kernel_runs_without_numbas_compiler(tmp_path):
    (tmp_path / "filling.py").write_text(
        "import sys, numpy\n"
        "from reelfoot_core.compiled import kernel\n"
        "@kernel()\n"
        "def filled(size): return numpy.full(size, 7)\n"
        "print(filled(2), 'numba.np.linalg' in sys.modules)\n"
    )
    said = [subprocess.check_output([sys.executable, tmp_path / "filling.py"], text=True) for _ in range(2)]
    assert said == ["[7 7] True\n", "[7 7] False\n"]


def test_a_kernel_is_compiled_again_when_one_that_it_imports_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kernels"))
    (tmp_path / "outer.py").write_text("def outer(x):\n    return inner(x) + 1\n")
    for factor in (2, 3):
        (tmp_path / "inner.py").write_text(f"def inner(x):\n    return {factor} * x\n")
        inner = kernel()(runpy.run_path(str(tmp_path / "inner.py"), run_name="os")["inner"])
        outer = runpy.run_path(str(tmp_path / "outer.py"), {"inner": inner}, __name__)["outer"]
        assert kernel()(outer)(10) == 10 * factor + 1


def test_a_kernel_runs_though_its_cache_is_on_a_full_disk(load, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert load()(21) == 42


def test_a_kernel_compiles_where_numba_has_no_folder_to_cache_in():
    # A function without a file has no cache folder, just as one in a read-only install and home.
    scope = {}
    exec("def doubled(x): return 2 * x", scope)
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(scope["doubled"])
    assert kernel()(scope["doubled"])(21) == 42
