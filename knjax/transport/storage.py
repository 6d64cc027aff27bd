"""Tables, physical curves and magnitudes as CSV and NetCDF files."""

import csv
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from knjax.errors import InputError
from knjax.files import PathLike, atomic, check_version, write_netcdf
from knjax.transport.bins import Bins
from knjax.transport.table import FORMAT_VERSION, make_table

_COLUMNS = {
    "knjax-table": ("tau_lo", "tau_hi", "mu_lo", "mu_hi", "luminosity", "error"),
    "knjax-curve": ("time_days", "log10_luminosity", "error_dex"),
    "knjax-magnitudes": ("time_days", "band", "magnitude", "error_mag", "system", "trusted", "filter_curve"),
}
_KINDS: dict[str, Any] = {
    "band": str,
    "system": str,
    "filter_curve": str,
    "trusted": {"True": True, "False": False}.__getitem__,
}


def save_table(table: xr.Dataset, path: PathLike) -> None:
    """Write a table, a physical curve or magnitudes, with the parameters, to a .nc or a .csv file."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".nc"):
        raise InputError(f"{path} must end in .csv or .nc.")
    with atomic(path) as scratch:
        if suffix == ".nc":
            write_netcdf(table, scratch)
        else:
            scratch.write_text(_as_csv(table), encoding="utf-8")


def _as_csv(table: xr.Dataset) -> str:
    columns = _COLUMNS.get(table.attrs.get("format", ""), ())
    if not columns or not set(table.data_vars) <= set(columns) or "heating" in table.dims:
        raise InputError(
            "A CSV file holds the columns of one table or curve, and this is more. Save it as .nc."
        )
    text = io.StringIO()
    for name, value in table.attrs.items():
        text.write(f"# {name}: {json.dumps(np.asarray(value).tolist())}\n")
    values = [np.ravel(v) for v in xr.broadcast(*(table[name] for name in columns))]
    cells = (np.char.mod("%.8g", v) if v.dtype.kind == "f" else v for v in values)
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    return text.getvalue()


def load_table(path: PathLike) -> xr.Dataset:
    """Read what `save_table` wrote."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        if path.suffix.lower() == ".nc":
            table = xr.load_dataset(path, engine="h5netcdf")
            _check_format(table.attrs, path)
            return table
        return _from_csv(path)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, IndexError) as error:
        raise InputError(f"{path} is damaged, or is not a table that knjax wrote: {error}") from error


def _check_format(attrs: dict[str, Any], path: Path) -> None:
    if attrs.get("format") not in _COLUMNS:
        raise InputError(f"{path} is not a table that knjax wrote.")
    check_version(attrs["format_version"], FORMAT_VERSION, path)


def _from_csv(path: Path) -> xr.Dataset:
    text = path.read_text(encoding="utf-8-sig")
    lines = text.splitlines()
    notes = [line[2:].partition(": ") for line in lines if line.startswith("# ")]
    attrs = {name: json.loads(value) for name, _, value in notes}
    _check_format(attrs, path)
    columns = _COLUMNS[attrs["format"]]
    if lines[len(notes)] != ",".join(columns) or not text.endswith("\n"):
        raise ValueError("its header was changed, or its last line is cut off")
    cells = zip(*filter(None, csv.reader(lines[len(notes) + 1 :])), strict=True)
    data = {name: list(map(_KINDS.get(name, float), v)) for name, v in zip(columns, cells, strict=True)}
    if dim := {"knjax-curve": "time", "knjax-magnitudes": "point"}.get(attrs["format"]):
        return xr.Dataset({name: (dim, v) for name, v in data.items()}, attrs=attrs)

    values = np.array(list(data.values()))
    first, last = values[0, 0], values[1, -1]
    bins = Bins(first, last, round(1 / np.log10(values[1, 0] / first)), round(1 / values[3, 0]))
    edges = np.meshgrid(bins.tau_edges[:-1], bins.mu_edges[:-1], indexing="ij")
    if values.shape[1] != bins.sizes.size or not np.allclose(values[[0, 2]], np.reshape(edges, (2, -1))):
        raise ValueError("rows are missing or out of order")
    return make_table(values[4].reshape(bins.sizes.shape), values[5].reshape(bins.sizes.shape), bins, attrs)
