"""A large file is written around the system's cache, by several threads, and already while it is filled."""

import errno
import itertools
import os
import time

import numpy as np
import pytest

import fracbif
from fracbif import disk
from fracbif.execution.pipeline import Pipeline
from fracbif.execution.plan import make_plan
from fracbif.execution.threads import ThreadRunner
from fracbif.results import allocation, store, stream
from sweeping import assert_same, count_computed, finished_points, invoke, use_small_tiles

PLANE = {"vary": {"a": "0.1:1.5:101", "b": "0.05:0.3:83"}, "transient": 50, "steps": 50, "samples": 3}


@pytest.fixture(scope="module")
def whole():
    return fracbif.sweep("henon", **PLANE)


@pytest.fixture(autouse=True)
def small_counts_as_large(monkeypatch):
    monkeypatch.setattr(store, "LARGE_FILE", 0)
    monkeypatch.setattr(stream, "LARGE_WRITE", 2 * disk.PAGE)
    for module, name in (stream, "PIECE"), (allocation, "PIECE"), (allocation, "FILL_BYTES"):
        monkeypatch.setattr(module, name, 4 * disk.PAGE)
    use_small_tiles(monkeypatch, 1100)


@pytest.fixture
def direct(tmp_path):
    (path := tmp_path / "probe").touch()
    if (descriptor := disk.open_direct(path)) is None:
        pytest.skip("this file system has no direct writes")
    os.close(descriptor)
    path.unlink()


def watch_direct_writes(monkeypatch, before=lambda: None):
    """A list that receives the size of each."""
    sizes, pwrite = [], os.pwrite

    def watched(descriptor, data, offset):
        before()
        sizes.append(pwrite(descriptor, data, offset))
        return len(data)

    monkeypatch.setattr(os, "pwrite", watched)
    return sizes


def fill_slowly(monkeypatch, then=lambda pipeline: None):
    save = Pipeline.save_finished

    def slowly(pipeline, *arguments):
        time.sleep(0.01)
        save(pipeline, *arguments)
        then(pipeline)

    monkeypatch.setattr(Pipeline, "save_finished", slowly)


def test_most_bytes_go_straight_to_the_disk(direct, whole, tmp_path, monkeypatch):
    sizes = watch_direct_writes(monkeypatch)
    result = fracbif.sweep("henon", out=tmp_path / "result.h5", **PLANE)
    assert_same(result, whole)
    assert sum(sizes) > 1.5 * whole["samples"].nbytes


@pytest.mark.parametrize("taken", [0, 30])
def test_a_disk_that_refuses_direct_writes_gets_ordinary_ones(taken, direct, whole, tmp_path, monkeypatch):
    def refuse():
        if len(sizes) >= taken:
            raise OSError(errno.EINVAL, "unaligned")

    sizes = watch_direct_writes(monkeypatch, refuse)
    assert_same(fracbif.sweep("henon", out=tmp_path / "result.h5", **PLANE), whole)


@pytest.mark.parametrize("has_direct_writes", [True, False])
def test_every_point_begins_as_pending(has_direct_writes, tmp_path, monkeypatch):
    if not has_direct_writes:
        monkeypatch.delattr(os, "O_DIRECT", raising=False)
    result = allocation.allocate(tmp_path / "result.h5", make_plan("henon", measure="range", **PLANE).header)
    for name in set(result) - {"a", "b"}:
        values = result[name]
        assert np.isnan(values).all() if values.dtype.kind == "f" else not values.any(), name


@pytest.mark.parametrize("follow", [None, "a", "b"])
def test_the_filling_never_overwrites_a_tile(follow, tmp_path, monkeypatch):
    expected, early = fracbif.sweep("henon", follow=follow, **PLANE), []
    fill_slowly(monkeypatch, lambda pipeline: early.append(pipeline.computed))
    assert_same(fracbif.sweep("henon", out=tmp_path / "result.h5", follow=follow, **PLANE), expected)
    assert follow or 0 < early[-1] < expected["regime"].size


def test_an_interrupt_during_the_filling_keeps_the_older_file(tmp_path, monkeypatch):
    def interrupt(pipeline):
        if pipeline.computed:
            raise KeyboardInterrupt

    (path := tmp_path / "result.h5").write_text("notes")
    fill_slowly(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        fracbif.sweep("henon", out=path, force=True, **PLANE)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "notes")


def test_a_cluster_that_is_lost_during_the_filling_leaves_its_points(whole, tmp_path, monkeypatch):
    def lost(runner):
        raise fracbif.FracbifError("lost")

    with monkeypatch.context() as patch, pytest.raises(fracbif.FracbifError, match="lost"):
        fill_slowly(patch)
        patch.setattr(ThreadRunner, "check", lost)
        fracbif.sweep("henon", out=tmp_path / "result.h5", **PLANE)
    assert finished_points(tmp_path / "result.h5")
    assert_same(fracbif.sweep("henon", out=tmp_path / "result.h5", **PLANE), whole)


def test_a_reader_is_told_to_wait_for_the_filling(tmp_path, monkeypatch):
    path, answers = tmp_path / "result.h5", set()
    fill_slowly(monkeypatch, lambda pipeline: answers.add(invoke("info", path).stderr))
    fracbif.sweep("henon", out=path, **PLANE)
    assert ["still being laid out" in answer for answer in answers] == [True]


def test_each_direct_write_fails_in_turn(direct, whole, tmp_path, monkeypatch):
    monkeypatch.setattr(Pipeline, "save_finished", lambda *_: None)  # so that the tiles' failures are resumed
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    kept = set()
    for failing in itertools.count(0, 3):
        path, writes = tmp_path / f"{failing}.h5", itertools.count()

        def fail(writes=writes, failing=failing):
            if next(writes) == failing:
                raise OSError(errno.EIO, "failed")

        with monkeypatch.context() as patch:
            watch_direct_writes(patch, fail)
            try:
                fracbif.sweep("henon", out=path, **PLANE)
                break
            except fracbif.FracbifError as error:
                assert ("resume" in str(error)) == path.exists()
        kept.add(done := finished_points(path))
        with monkeypatch.context() as patch:
            sizes = count_computed(patch)
            assert_same(fracbif.sweep("henon", out=path, **PLANE), whole)
        assert sum(sizes) == whole["regime"].size - done
    assert len(kept) > 1
    assert not list(tmp_path.glob(".*"))


def test_a_reader_finds_the_data_of_every_marked_point(direct, whole, tmp_path, monkeypatch):
    path, commit, seen = tmp_path / "result.h5", store.FileStore.commit, []

    def commit_and_read(self):
        commit(self)
        if path.exists():
            result = fracbif.load(path)
            seen.append((done := result["regime"] > 0).sum())
            np.testing.assert_array_equal(result["samples"][done], whole["samples"][done])

    watch_direct_writes(monkeypatch, lambda: time.sleep(0.002))
    monkeypatch.setattr(Pipeline, "save_finished", lambda *_: None)
    monkeypatch.setattr(store.FileStore, "commit", commit_and_read)
    monkeypatch.setattr("fracbif.execution.pipeline.COMMIT_SECONDS", 0)
    fracbif.sweep("henon", out=path, **PLANE)
    assert len(set(seen)) > 4
