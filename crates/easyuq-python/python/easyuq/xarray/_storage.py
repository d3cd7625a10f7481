"""The file of a fitted field: a NumPy archive without pickles."""

import io
import json
import zipfile
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from .. import _native

_KIND, _VERSION = "easyuq field", 1


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def write(path: str | PathLike[str], fits: xr.DataArray, bounds: tuple[float, float]) -> None:
    """Computes the fits, and writes them with their coordinates."""
    cells = np.asarray(fits.values, dtype=object).ravel().tolist()
    arrays: dict[str, Any] = {
        "fits": np.frombuffer(b"".join(cells), np.uint8),
        "lengths": np.array(list(map(len, cells)), np.int64),
    }
    coords = []
    stacked = {dim: list(index.names) for dim, index in fits.indexes.items() if dim in fits.dims and index.nlevels > 1}
    for number, (name, coord) in enumerate(item for item in fits.coords.items() if item[0] not in stacked):
        values = np.asarray(coord.values)
        if values.dtype == object and not all(isinstance(value, str) for value in values.flat):
            raise ValueError(f"the coordinate {name!r} holds Python objects; make it numbers, times or text")
        arrays[f"coord_{number}"] = values.astype(str) if values.dtype == object else values
        coords.append({"name": name, "dims": coord.dims, "attrs": coord.attrs})
    header = {"kind": _KIND, "version": _VERSION, "sizes": list(fits.sizes.items()), "coords": coords}
    header["stacked"] = list(stacked.items())
    archive = io.BytesIO()
    np.savez(archive, header=json.dumps(header, default=_plain), bounds=np.array(bounds), **arrays)
    _native.write_file(path, archive.getvalue())


def read(path: str | PathLike[str]) -> tuple[xr.DataArray, tuple[float, float]]:
    """The fits and their bounds."""
    with open(path, "rb") as file:
        try:
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            header = json.loads(archive["header"].item())
            if header["kind"] == _KIND and header["version"] <= _VERSION:
                return _unpacked(header, archive), (float(archive["bounds"][0]), float(archive["bounds"][1]))
        except (
            EOFError,
            IndexError,
            KeyError,
            NotImplementedError,
            OSError,
            RuntimeError,
            TypeError,
            ValueError,
            zipfile.BadZipFile,
        ) as error:
            raise ValueError(f"{path} is not a fitted field, or is damaged: {error}") from None
    raise ValueError(f"{path} is of another kind, or from a later release; upgrade")


def _unpacked(header: dict[str, Any], archive: Any) -> xr.DataArray:
    contents, lengths, sizes = archive["fits"].tobytes(), archive["lengths"], dict(header["sizes"])
    cells = np.empty(len(lengths), object)
    cells[:] = [contents[end - length : end] for end, length in zip(np.cumsum(lengths), lengths, strict=True)]
    coords = {
        each["name"]: (each["dims"], archive[f"coord_{at}"], each["attrs"]) for at, each in enumerate(header["coords"])
    }
    fits = xr.DataArray(cells.reshape(tuple(sizes.values())), dims=list(sizes), coords=coords)
    stacked = dict(header.get("stacked", ()))
    return fits.set_index(stacked) if stacked else fits
