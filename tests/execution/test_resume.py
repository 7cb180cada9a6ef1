"""Nothing finished is lost, and nothing of another sweep is touched."""

import errno
import itertools
import os
import stat

import h5py
import numpy as np
import pytest

import fracbif
from fracbif.execution.plan import make_plan
from fracbif.execution.progress import Watcher
from fracbif.execution.run import run_plan
from fracbif.model.files import load_model
from fracbif.results.lock import writer_lock
from fracbif.results.stream import Stream
from sweeping import PLANE, assert_same, count_computed, finished_points, use_small_tiles

BUDGET = {"transient": 200, "steps": 200, "threads": 1}
SWEEPS = {
    "plane": {"vary": {"a": "0.1:1.5:4", "b": "0.1,0.3"}},
    "follow-first": {"vary": {"a": "1.2:1.5:4", "b": "0.1,0.3"}, "follow": "a"},
    "follow-last": {"vary": {"b": "0.1,0.3", "a": "1.2:1.5:4"}, "follow": "a"},
    "basins": {"vary": {"x": "-3:1:5"}, "measure": "attractor"},
}


class Disk:
    """Fails at one write or sync, having written half. After a crash it does nothing more."""

    def __init__(self, monkeypatch, failing, error, crash):
        self.operations, self.failed = itertools.count(), False
        self.failing, self.error, self.crash, self.real_write = failing, error, crash, Stream.write_at
        monkeypatch.setattr(Stream, "write_at", lambda *arguments: self.write(*arguments))
        monkeypatch.setattr(os, "fsync", lambda descriptor: self.step())

    def step(self):
        if next(self.operations) == self.failing or (self.failed and self.crash):
            self.failed = True
            raise self.error

    def write(self, stream, offset, values):
        if not (self.failed and self.crash):
            self.real_write(stream, offset, np.frombuffer(values.tobytes(), np.uint8)[: values.nbytes // 2])
        self.step()
        self.real_write(stream, offset, values)


def interrupt(path, after, monkeypatch, **options):
    class Impatient(Watcher):
        def advance(self, computed):
            if computed >= after:
                raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        use_small_tiles(patch, 3)
        patch.setattr("fracbif.execution.pipeline.WINDOW_BYTES", 0)
        run_plan(make_plan("henon", out=path, threads=1, **options), Impatient())


@pytest.mark.parametrize(
    ("sweep", "error", "crash"),
    [
        *((sweep, OSError(errno.EIO, "failed"), True) for sweep in SWEEPS),
        ("plane", OSError(errno.ENOSPC, "full"), False),
        ("follow-last", KeyboardInterrupt(), False),
    ],
)
def test_each_write_fails_in_turn(sweep, error, crash, tmp_path, monkeypatch):
    options = SWEEPS[sweep] | BUDGET
    whole = fracbif.sweep("henon", **options)
    monkeypatch.setattr("fracbif.execution.pipeline.COMMIT_SECONDS", 0)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    kept = set()
    for failing in itertools.count():
        path = tmp_path / f"{failing}.h5"
        with monkeypatch.context() as patch:
            use_small_tiles(patch, 3, stretch=2)
            disk = Disk(patch, failing, error, crash)
            try:
                fracbif.sweep("henon", out=path, **options)
            except (fracbif.FracbifError, KeyboardInterrupt):
                assert disk.failed
            else:
                assert not disk.failed
                break
        kept.add(done := finished_points(path))
        with monkeypatch.context() as patch:
            sizes = count_computed(patch)
            assert_same(fracbif.sweep("henon", out=path, **options), whole)
        assert sum(sizes) == whole["regime"].size - done
    assert len(kept) > 2
    assert not list(tmp_path.glob(".*"))


def test_a_point_is_marked_only_after_its_data_is_synced(tmp_path, monkeypatch):
    path, events, write = tmp_path / "result.h5", [], Stream.write_at
    interrupt(path, 3, monkeypatch, **PLANE)

    def recording(stream, offset, values):
        events.append("mark" if values.dtype == np.uint8 else "data")
        write(stream, offset, values)

    monkeypatch.setattr(Stream, "write_at", recording)
    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append("sync"))
    monkeypatch.setattr("fracbif.execution.pipeline.COMMIT_SECONDS", 0)
    use_small_tiles(monkeypatch, 50)
    fracbif.sweep("henon", out=path, **PLANE)
    phases = [event for event, _ in itertools.groupby(events)]
    assert len(phases) > 4
    assert phases == ["data", "sync", "mark", "sync"] * (len(phases) // 4)


def test_a_failed_sync_marks_nothing(tmp_path, monkeypatch):
    path = tmp_path / "result.h5"
    interrupt(path, 3, monkeypatch, **PLANE)
    before = finished_points(path)
    outcomes = iter([OSError(errno.EIO, "lost")])

    def sync(descriptor):
        for error in outcomes:  # Linux reports lost pages once only
            raise error

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(fracbif.FracbifError, match="resume"):
        fracbif.sweep("henon", out=path, threads=1, **PLANE)
    assert finished_points(path) == before


@pytest.mark.parametrize("follow", [None, "a", "b"])
def test_an_interrupted_sweep_is_readable_and_resumes_with_other_tiles(follow, tmp_path, monkeypatch):
    path, options = tmp_path / "result.h5", PLANE | {"follow": follow}
    interrupt(path, 40, monkeypatch, **options)
    partial = fracbif.load(path)
    pending = partial["regime"] == fracbif.Regime.PENDING
    assert 0 < pending.sum() <= pending.size - 40
    assert np.isnan(partial["mle"][pending]).all()
    fracbif.sweep("henon", out=path, threads=2, **options)
    assert_same(partial, fracbif.sweep("henon", **options))


def test_the_same_sweep_in_other_words_leaves_the_file_as_it_is(tmp_path, monkeypatch):
    path, model = tmp_path / "result.h5", tmp_path / "mine.toml"
    fracbif.sweep("si", vary={"R0": "5:9:5"}, measure="range,spectrum", out=path)
    before = path.read_bytes(), path.stat().st_mtime_ns
    text = load_model("si").text.replace("constant recruitment", "a new title").replace("0.09", "0.5")
    model.write_text(f"# a comment\n{text}", encoding="utf-8")
    sizes = count_computed(monkeypatch)
    same = {"fixed": {"α": 0.99, "S": "3.1"}, "measure": ["spectrum", "range"], "steps": 5000, "threads": 1}
    with pytest.warns(UserWarning, match=r"differs in: title\."):
        fracbif.sweep(model, vary={"R₀": [5, 6, 7, 8, 9]}, out=path, force=True, **same)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    assert not sizes


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (("1 - a*", "1.0001 - a*"), {}, "equations"),
        (("b = 0.3", "b = 0.2"), {}, "b = 0.3, not 0.2"),
        (None, {"fixed": {"x": "a/2"}}, "starts x elsewhere"),
        (None, {"vary": {"a": [1, 1.3]}}, "axis a has other values"),
        (None, {"vary": {"b": [1, 1.4]}}, r"axes are \(a\), not \(b\)"),
        (None, {"steps": 301}, "--steps 5000, not 301"),
        (None, {"transient": 0}, "--transient"),
        (None, {"samples": 2}, "--samples"),
        (None, {"max_period": 2}, "--max-period"),
        (None, {"start": "equilibrium"}, "--start"),
        (None, {"follow": "a"}, "--follow none, not a"),
        (None, {"measure": "range"}, "--measure"),
        (None, {"exhaustive": True}, "--exhaustive off, not on"),
    ],
)
def test_a_different_sweep_is_refused(edit, options, message, tmp_path):
    path, model = tmp_path / "result.h5", tmp_path / "henon.toml"
    fracbif.sweep("henon", vary={"a": [1, 1.4]}, out=path)
    before = path.read_bytes()
    model.write_text(load_model("henon").text.replace(*(edit or ("", ""))), encoding="utf-8")
    with pytest.raises(fracbif.InputError, match=f"different sweep.*{message}.*--force"):
        fracbif.sweep(model, **{"vary": {"a": [1, 1.4]}, "out": path, **options})
    assert path.read_bytes() == before


def test_force_replaces_and_an_open_result_notices(tmp_path):
    path = tmp_path / "result.h5"
    path.write_text("notes")
    with pytest.raises(fracbif.InputError, match=r"not a fracbif result.*--force"):
        fracbif.sweep("logistic", vary={"r": [2.5]}, out=path)
    old = fracbif.sweep("logistic", vary={"r": [2.5]}, out=path, force=True)
    assert fracbif.sweep("logistic", vary={"r": [3.2]}, out=path, force=True)["period"] == 2
    with pytest.raises(fracbif.FracbifError, match="now holds a different sweep"):
        old["period"]


def test_another_version_resumes_with_a_warning(tmp_path, monkeypatch):
    path = tmp_path / "result.h5"
    interrupt(path, 3, monkeypatch, **PLANE)
    with h5py.File(path, "r+") as file:
        file.attrs["fracbif_version"] = "0.0.1"
    with pytest.warns(UserWarning, match=r"begun by fracbif 0.0.1"):
        assert_same(fracbif.sweep("henon", out=path, **PLANE), fracbif.sweep("henon", **PLANE))


@pytest.mark.parametrize("locking", [None, False])
def test_a_sweep_resumes_while_this_process_holds_its_datasets(locking, tmp_path, monkeypatch):
    path = tmp_path / "result.h5"
    interrupt(path, 3, monkeypatch, **PLANE)
    with h5py.File(path, locking=locking) as file:
        held = [file["regime"], file["mle"]]
        assert not held[0][()].all() and np.isnan(held[1][-1]).all()  # and HDF5 now has them in its buffers
        assert_same(fracbif.sweep("henon", out=path, **PLANE), fracbif.sweep("henon", **PLANE))
        assert held[0][0, 0] == fracbif.Regime.FIXED  # still open


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (("Hénon map", "Mine"), "title"),
        (("[map]", 'nonnegative = ["x"]\n[map]'), "nonnegative"),
        (("[map]", '[derived.area]\nformula = "x*y"\n[map]'), "derived names"),
        (("Shrimps", "Prawns"), "study's title"),
    ],
)
def test_an_edit_that_changes_no_answer_is_named(edit, named, finished, tmp_path):
    path, model = tmp_path / "result.h5", tmp_path / "henon.toml"
    options = PLANE | {"study": next(iter(load_model("henon").studies)), "out": path, "threads": 1}
    fracbif.sweep("henon", **options)
    with h5py.File(path, "r+") as file:
        file["regime"][0, 0] *= finished
    model.write_text(load_model("henon").text.replace(*edit), encoding="utf-8")
    with pytest.warns(UserWarning, match=f"stored model differs in: {named}\\. ") as caught:
        assert fracbif.sweep(model, force=True, **options)["regime"].all()
    assert [each.filename for each in caught] == [__file__]


def test_an_unfinished_compressed_copy_is_not_written_to(tmp_path, monkeypatch):
    path, copy = tmp_path / "result.h5", tmp_path / "copy.h5"
    interrupt(path, 3, monkeypatch, **PLANE)
    with pytest.warns(UserWarning, match="unfinished"):
        fracbif.export(path, out=copy)
    with pytest.raises(fracbif.InputError, match="compressed copy"):
        fracbif.sweep("henon", out=copy, **PLANE)


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and modes")
def test_a_link_shares_the_lock_and_stays_a_link(tmp_path):
    path, link = tmp_path / "result.h5", tmp_path / "link.h5"
    link.symlink_to(path)
    with writer_lock(path), pytest.raises(fracbif.FracbifError, match="another sweep"):
        fracbif.sweep("logistic", out=link)
    fracbif.sweep("logistic", out=link)
    assert link.is_symlink()
    (tmp_path / "plain").touch()
    assert stat.S_IMODE(path.stat().st_mode) == stat.S_IMODE((tmp_path / "plain").stat().st_mode)


def test_exhaustive_does_not_make_a_sweep_with_memory_different(tmp_path):
    options = {"vary": {"alpha": "0.5,1,2.5"}, "scheme": "grunwald", "steps": 100, "transient": 100}
    first = fracbif.sweep("fractional-logistic", out=tmp_path / "result.h5", **options)
    again = fracbif.sweep("fractional-logistic", out=first.path, exhaustive=True, **options)
    assert not again.settings["exhaustive"]
    assert (again["regime"] == fracbif.Regime.INVALID).tolist() == [False, False, True]
