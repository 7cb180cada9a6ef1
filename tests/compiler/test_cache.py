"""The kernel cache is never stale, and recovers from whatever happens to it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fracbif_kernels


def begin(cache, *, model="logistic", **environment):
    command = [sys.executable, "-m", "fracbif", "orbit", str(model), "--steps", "1"]
    env = os.environ | {"FRACBIF_CACHE": str(cache)} | environment
    return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process):
    """The state after one step, and the messages."""
    out, messages = process.communicate()
    assert process.returncode == 0 and "Traceback" not in messages, messages
    return float(out.split(",")[-1]), messages.lower()


def compiles(cache, expected=0.735, **options):
    state, messages = finish(begin(cache, **options))
    assert state == pytest.approx(expected)
    return "compiling" in messages


def test_two_first_runs_at_once_then_a_cached_one(tmp_path):
    racing = [begin(tmp_path) for _ in range(2)]
    assert [finish(process)[0] for process in racing] == pytest.approx([0.735] * 2)
    compiles(tmp_path)  # at worst the race has left one more compilation
    assert not compiles(tmp_path)


def test_an_edited_model_is_compiled_again_but_new_values_are_not(tmp_path):
    model, text = tmp_path / "m.toml", '[map]\nx = "{}"\n[parameters]\nc = {}\n[initial]\nx = 3\n'
    for formula, c, expected, anew in ("c*x", 2, 6, True), ("c*x", 5, 15, False), ("c + x", 5, 8, True):
        model.write_text(text.format(formula, c))
        assert compiles(tmp_path, expected, model=model) == anew


def test_an_edited_kernel_is_compiled_again(tmp_path):
    copy = shutil.copytree(Path(fracbif_kernels.__file__).parent, tmp_path / "edited" / "fracbif_kernels")
    assert compiles(tmp_path, PYTHONPATH=str(copy.parent))
    source = copy / "pack.py"
    source.write_text(source.read_text("utf-8").replace('_real("fsub")', '_real("fadd")'), "utf-8")
    assert compiles(tmp_path, 3.5 * 0.3 * 1.3, PYTHONPATH=str(copy.parent))


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi", "*.py"])
def test_damage_is_mended(tmp_path, pattern):
    compiles(tmp_path)
    files = list(tmp_path.rglob(pattern))
    assert files
    for index, path in enumerate(files):
        data = path.read_bytes()
        third = len(data) // 3
        path.write_bytes(data[:third] if index % 2 else data[:third] + bytes(third) + data[2 * third :])
    assert compiles(tmp_path)
    assert not compiles(tmp_path)


def test_an_unwritable_cache_costs_only_time(tmp_path):
    (tmp_path / "file").touch()  # a folder cannot be made below it, even by root
    state, messages = finish(begin(tmp_path / "file" / "cache"))
    assert state == pytest.approx(0.735)
    assert messages.count("set fracbif_cache") == 1
