"""Times potential CRPS on a generated field of WeatherBench 2's size."""

import subprocess
import sys
import tempfile
import time

import dask.array
import easyuq.xarray
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression
from shared import PEERS, publish, seconds

SHAPE, DIMS = (732, 121, 240), ("time", "latitude", "longitude")


def with_scipy(x: NDArray[np.float32], y: NDArray[np.float32]) -> float:
    """One point's potential CRPS, as the integral of the Brier scores. The forecasts have no ties."""
    outcomes, thresholds = y[np.argsort(x)].astype(float), np.unique(y).astype(float)
    briers = [
        np.mean((isotonic_regression(outcomes <= z, increasing=False).x - (outcomes <= z)) ** 2)
        for z in thresholds[:-1]
    ]
    return float(np.diff(thresholds) @ briers)


def from_zarr(folder: str) -> None:
    """In a process of its own: prints the seconds, and the peak MB before and after."""
    fields = xr.open_zarr(folder, consolidated=False)

    def peak() -> int:
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 // 10**6

    before, start = peak(), time.perf_counter()
    easyuq.xarray.potential_crps(fields.forecast, fields.observed).compute()
    print(f"{time.perf_counter() - start:.1f}", before, peak())


def main() -> None:
    """Compares with the bare fits, with SciPy, and with ten fields from Zarr."""
    rng = np.random.default_rng(0)
    x = 5 * rng.standard_normal(SHAPE, np.float32)
    y = x + 2 * rng.standard_normal(SHAPE, np.float32)
    command = ["cargo", "run", "-q", "--release", "--bin", "cells"]
    bare = float(subprocess.run(command, cwd=PEERS, check=True, stdout=subprocess.PIPE).stdout)
    fields = [xr.DataArray(values, dims=DIMS) for values in (x, y)]
    ours = seconds(lambda: easyuq.xarray.potential_crps(*fields), 2)
    loop = seconds(lambda: [with_scipy(x[:, 0, point], y[:, 0, point]) for point in range(40)], 1) * x[0].size / 40
    found = easyuq.xarray.potential_crps(*(field[:, 0, 0] for field in fields)).pc
    np.testing.assert_allclose(found, with_scipy(x[:, 0, 0], y[:, 0, 0]), 1e-9)
    with tempfile.TemporaryDirectory() as folder:
        observed = dask.array.from_array(y, (-1, 11, -1), name=False)
        forecast = dask.array.stack(
            [dask.array.from_array(x, observed.chunks, name=False) + lead for lead in range(10)]
        )
        stored = xr.Dataset({"forecast": (("lead", *DIMS), forecast), "observed": (DIMS, observed)})
        stored.to_zarr(folder, mode="w", consolidated=False, encoding={name: {"compressors": None} for name in stored})
        lazy, before, after = subprocess.check_output([sys.executable, __file__, folder], text=True).split()
    lines = [
        ["Work", "Seconds", "÷ bare fits"],
        ["The bare fits in Rust", f"{bare:.1f}", "1"],
        ["`easyuq.xarray.potential_crps`", f"{ours:.1f}", f"{ours / bare:.2f}"],
        ["A loop over SciPy on one core, scaled up from 40 points", f"{loop:.0f}", f"{loop / bare:.0f}"],
        [f"Ten fields from Zarr; peak {after} MB, of which {before} before reading", lazy, f"{float(lazy) / bare:.1f}"],
    ]
    publish(
        "grid",
        "A field of 732 × 121 × 240 in float32 has 85 MB, and a chunk in Zarr 7.7 MB. All cores are used.",
        lines,
    )


if __name__ == "__main__":
    from_zarr(sys.argv[1]) if sys.argv[1:] else main()
