"""Open a result file and read its header, or say exactly why that cannot be done."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fracbif._version import __version__
from fracbif.designs.scatter import Rows, Scatter, Sobol
from fracbif.designs.spreadsheet import MOST_VALUES
from fracbif.errors import FracbifError, InputError
from fracbif.model.files import model_from_text
from fracbif.model.points import check_name
from fracbif.options import OPTIONS
from fracbif.results.header import FORMAT_VERSION, Header
from fracbif.results.layout import DIRECTIONS, LABELLED, fields_of, stored_axes
from fracbif.results.lock import is_being_written
from fracbif.schemes import SCHEMES

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")  # the formats before HDF5
_SUPERBLOCK_BYTES = 96  # in a shorter file HDF5 cannot even read how long the file should be


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    """Open for reading. What goes wrong inside the block is reported as damage."""
    if not path.is_file():
        with suppress(OSError, RuntimeError):  # the second for a loop of links
            if not path.exists() and is_being_written(path):
                raise InputError(f"{path} is still being laid out by its sweep. Try again in a moment.")
        problem = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Give the .h5 file that a sweep wrote.")
    try:
        file = _opened(path)
    except OSError as error:
        raise _unopenable(path, error) from error
    try:
        with file:
            yield file
    except FracbifError:
        raise
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise _damaged(path, error) from error


def _opened(path: Path) -> h5py.File:
    """HDF5 shares a file that this process has open already, and with it the buffers of its datasets.

    Those know nothing of what a sweep has written since. Under another driver nothing is shared.
    """
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):  # the other opening asked for locks
            raise
    else:
        if not h5py.h5f.get_obj_count(file.id, h5py.h5f.OBJ_DATASET):
            return file
        file.close()
    if sys.platform == "win32" and not str(path).isascii():  # C's fopen cannot take such a name there
        return h5py.File(path.open("rb"), "r")  # a hundred times slower for a slice with gaps
    return h5py.File(path, "r", driver="stdio", locking=False)


def _unopenable(path: Path, error: OSError) -> InputError:
    try:
        with path.open("rb") as stream:
            start = stream.read(_SUPERBLOCK_BYTES)
    except OSError as denied:
        return InputError(f"{path} cannot be read: {denied.strerror}.")
    if start.startswith(_NETCDF_SIGNATURES):
        return _saved_as_netcdf(path)
    if not _SIGNATURE.startswith(start[: len(_SIGNATURE)]):
        return InputError(f"{path} is not a fracbif result: it is not an HDF5 file.")
    if len(start) < _SUPERBLOCK_BYTES or "truncated" in str(error):
        return InputError(
            f"{path} is truncated: it ends after {path.stat().st_size:,} bytes, as when a copy is cut short. "
            "Copy it again, or repeat the sweep."
        )
    return _damaged(path, error)


def _saved_as_netcdf(path: Path) -> InputError:
    # It may be sliced, masked or transposed, while its attributes still describe the whole sweep.
    return InputError(
        f"{path} was saved by xarray or another netCDF program, and fracbif reads only what its own sweep or "
        "export wrote. Open it with xarray, or use the original: plot takes slices with --at and --range."
    )


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path} is damaged ({cause}). Copy it again, or repeat the sweep.")


def read_header(path: Path) -> tuple[Header, str]:
    """The header, and the digest that the file was created with."""
    with open_file(path) as file:
        attributes = file.attrs
        _check_format(path, attributes)
        try:
            header = _header(file)
        except InputError as error:
            raise _damaged(path, str(error).rstrip(".")) from error
        for name, field in fields_of(header).items():
            dataset = _own_dataset(file, name)
            if dataset.shape != header.shape + field.shape or dataset.dtype != field.dtype:
                raise _damaged(path, f'"{name}" has the wrong shape or type')
        if header.has_last_pass:
            _own_dataset(file, LABELLED)
        return header, str(attributes["digest"])


def _check_format(path: Path, attributes: Any) -> None:
    if "_NCProperties" in attributes:
        raise _saved_as_netcdf(path)
    if "format_version" not in attributes or "fracbif_version" not in attributes:
        raise InputError(f"{path} is not a fracbif result: it is an HDF5 file from another program.")
    if int(attributes["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path} has the later format {int(attributes['format_version'])}, from a newer fracbif. "
            f"fracbif {__version__} reads up to format {FORMAT_VERSION}: upgrade it to open this file."
        )


def _own_dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """A dataset whose bytes are in this file: a link would let a result read or write another."""
    if not isinstance(file.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f'"{name}" is missing')
    dataset = file[name]
    if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual:
        raise ValueError(f'"{name}" is not an ordinary dataset')
    return dataset


def _header(file: h5py.File) -> Header:
    attributes = file.attrs
    # The model's warnings were shown when the sweep ran.
    model = model_from_text(str(attributes["model"]), str(attributes["model_name"]), warn=False)
    model = SCHEMES[OPTIONS["scheme"].restored(attributes["scheme"])].form(model)
    names = [check_name(model, str(name)) for name in json.loads(attributes["axes"])]
    fixed = dict(json.loads(attributes["fixed"]))
    fixed = {check_name(model, name): v if isinstance(v, str) else float(v) for name, v in fixed.items()}
    options = [option for option in OPTIONS.values() if option.affects_answers]
    older = {
        each.name: each.before for each in options if each.name not in attributes and each.before is not ...
    }
    stored = {each.name: each.restored(attributes[each.name]) for each in options if each.name not in older}
    header = Header(
        model=model,
        axes=dict.fromkeys(names, np.empty(0)),  # where they lie depends on the rest
        log_axes=frozenset(),
        settings={"fixed": fixed} | stored | older,
        title=str(attributes["title"]),
        study=str(attributes["study"]) or None,
        model_argument=str(attributes["model_argument"]) or None,
        version=str(attributes["fracbif_version"]),
        format=int(attributes["format_version"]),
        predates=frozenset(older),
    )
    if "random" in attributes or "points" in attributes:
        scatter = _scatter(file, header)
        return replace(header, axes=scatter.axes, log_axes=scatter.log, scatter=scatter)
    scales = {name: _own_dataset(file, place) for name, place in stored_axes(header).items()}
    if any(scale.ndim != 1 or not scale.size for scale in scales.values()):
        raise ValueError("an axis is not a list of values")
    return replace(
        header,
        axes={name: np.asarray(scale[()], np.float64) for name, scale in scales.items()},
        log_axes=frozenset(name for name, scale in scales.items() if scale.attrs.get("spacing") == "log"),
    )


def _scatter(file: h5py.File, header: Header) -> Scatter:
    columns = {name: _own_dataset(file, at) for name, at in stored_axes(header, scattered=True).items()}
    size = int(file.attrs["random" if "random" in file.attrs else "points"])
    if size < 1 or {column.shape for column in columns.values()} != {(size,)}:
        raise ValueError("a varied name lacks a value for each point")
    if "random" not in file.attrs:
        if size * len(columns) > MOST_VALUES:
            raise ValueError("its table is too large")
        return Rows({name: np.asarray(column[()], np.float64) for name, column in columns.items()})
    directions = _own_dataset(file, DIRECTIONS)
    if directions.shape != (len(columns), 1 + (size - 1).bit_length()):
        raise ValueError(f'"{DIRECTIONS}" has the wrong shape')
    return Sobol(
        {name: np.array([each.attrs["low"], each.attrs["high"]], float) for name, each in columns.items()},
        frozenset(name for name, each in columns.items() if each.attrs.get("spacing") == "log"),
        size,
        int(file.attrs["seed"]),
        np.asarray(directions[()], np.uint32),
    )
