"""Compiled kernels are found again, never when they are stale, and whatever has happened to their folder."""

import logging
from collections import namedtuple

import numba
import numpy as np
import pytest

from shopwright.sim.compiling.compiler import kernel

SOURCE = """
def scaled(number, factor={factor}):
    return number * factor + OFFSET

def entry(pair):
    return scaled(pair.first)
"""
Pair = namedtuple("Pair", "first second")


@pytest.fixture
def run(tmp_path, monkeypatch, caplog):
    """Calls a fresh copy of a small kernel, and gives its answer and whether it had to be compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO, "shopwright")

    def call(pair=None, factor=2, offset=1, file="one.py"):
        names = {"__name__": "shopwright", "OFFSET": offset}
        exec(compile(SOURCE.format(factor=factor), file, "exec"), names)
        caplog.clear()
        return kernel(names["entry"])(pair or Pair(10, 20)), "Compiling" in caplog.text

    return call


def test_only_a_change_of_what_a_kernel_reaches_compiles_it_again(run):
    assert run() == (21, True)
    assert run(file="a-copy.py") == (21, False)
    assert run(factor=3) == (31, True)
    assert run(offset=5) == (25, True)
    assert run(namedtuple("Pair", "second first")(10, 20)) == (41, True)


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:100], lambda old: old[:900] + b"\7\7" + old[902:]])
def test_a_damaged_file_is_repaired(run, tmp_path, damage):
    run()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(21, True), (21, False)]


def test_a_folder_that_cannot_be_written_costs_only_time(run, tmp_path, caplog):
    (tmp_path / "cache").write_text("a file in the way")
    assert run() == (21, True)
    assert "Set NUMBA_CACHE_DIR" in caplog.text
    assert run() == (21, True)
    assert "NUMBA_CACHE_DIR" not in caplog.text


def test_a_user_without_a_home_loses_only_time(run, tmp_path, monkeypatch, caplog):
    pwd = pytest.importorskip("pwd")
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    assert run() == (21, True)
    assert "without a home folder" in caplog.text
    assert not list(tmp_path.iterdir())


def test_kernels_are_compiled_though_numba_is_switched_off_for_other_code(run, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    numba.config.reload_config()
    try:
        assert run(Pair(np.uint8(200), 0)) == (401, True)  # NumPy itself would wrap around at 256
        assert numba.config.DISABLE_JIT
    finally:
        monkeypatch.undo()
        numba.config.reload_config()
