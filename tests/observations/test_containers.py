"""Binary formats, objects in Python, knjax's own files, and the limits on size."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta

from knjax import InputError, LightCurve, read_light_curve
from knjax.observations.tables.table import MAX_BYTES, MAX_COLUMNS, MAX_ROWS

DAYS = np.array([0.5, 1.5, 4])
ERG_S = np.array([8e41, 4e41, 1e41])
LOG = np.log10(ERG_S)
DEX = np.full(3, 0.1)
MERGER = Time("2017-08-17T12:00:00")
FORMATS = ["ascii.ecsv", "fits", "votable", "ascii.mrt", "ascii.ipac", "ascii.latex", "ascii.aastex"]


def written(table, format):
    file = io.BytesIO() if format in ("fits", "votable") else io.StringIO()
    table.write(file, format=format)
    return file.getvalue() if format in ("fits", "votable") else file.getvalue().encode()


def with_units():
    errors = MaskedColumn(ERG_S / 1e8, unit="W", mask=[0, 0, 1])
    return Table(
        {"t": DAYS * 24 * u.h, "L": (ERG_S * u.erg / u.s).to("solLum"), "L_err": errors, "ul": DAYS > 3}
    )


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


SHEET = [
    ["AT2017gfo"],
    [],
    [None, "t", "log L", "error"],
    *([None, *row] for row in zip(DAYS, LOG, DEX, strict=True)),
]


@pytest.mark.parametrize("format", FORMATS)
def test_formats_keep_units_masks_and_flags(read, check, format):
    table = with_units()
    table["ul"] = table["ul"].astype(int) if format == "ascii.mrt" else table["ul"]
    check(read(written(table, format)), "linear", limit=True)


@pytest.mark.filterwarnings("ignore::astropy.units.UnitsWarning")
@pytest.mark.parametrize("format", ["ascii.ecsv", "fits", "votable"])
def test_formats_with_a_scaled_unit(read, check, format):
    unit = u.Unit("1e41 erg/s")
    table = Table({"t": DAYS * u.d, "L": ERG_S / 1e41 * unit, "e_L": ERG_S / 1e42 * unit})
    check(read(gzip.compress(written(table, format))), "linear")


def test_a_time_column_in_ecsv(read, check):
    table = QTable({"when": MERGER + DAYS * u.d, "L": u.Dex(ERG_S * u.erg / u.s), "err": DEX * u.dex})
    check(read(written(table, "ascii.ecsv"), merger_time=MERGER, redshift=0))


def test_fits_with_several_tables(read, check):
    vectors = fits.BinTableHDU(Table({"TIME": [DAYS], "LOGL": [LOG], "ERR": [DEX]}), name="BOL")
    other = fits.BinTableHDU(Table({"MJD": DAYS, "MAG": DAYS}), name="PHOT")
    file = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), other, vectors]).writeto(file)
    check(read(file.getvalue()))


def test_workbook(read, check):
    check(read(workbook(Notes=[["by eye"]], Photometry=[["t", "g"], [1, 17]], Curve=SHEET)))
    two = workbook(Old=[["t", "logL"], [1, 40]], New=SHEET)
    with pytest.raises(InputError, match=r'several tables: 1 "Old" and 2 "New".*--table'):
        read(two)
    check(read(two, table="new"))
    check(read(two, table=2))


def test_workbook_with_dates_and_percentages(read, check):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", "L (erg/s)", "error (%)"])
    for row, (day, value) in enumerate(zip(DAYS, ERG_S, strict=True), 2):
        book.active.append([MERGER.datetime + datetime.timedelta(day), value, 0.1])
        book.active.cell(row, 3).number_format = "0%"
    book.save(file)
    check(read(file.getvalue(), merger_time="2017-08-17 12:00", redshift=0), "linear")


def test_durations_in_a_workbook(read, check):
    rows = zip(map(datetime.timedelta, DAYS), LOG, DEX, strict=True)
    check(read(workbook(curve=[["elapsed time", "log L", "error"], *rows])))


OBJECTS = {
    "arrays": (DAYS, LOG, DEX),
    "lists": (list(DAYS), list(LOG), list(DEX)),
    "list of arrays": [DAYS, LOG, DEX],
    "rows": np.column_stack([DAYS, LOG, DEX]),
    "list of rows": np.column_stack([DAYS, LOG, DEX]).tolist(),
    "records": [{"t": t, "logL": value, "err": 0.1} for t, value in zip(DAYS, LOG, strict=True)],
    "structured": np.rec.fromarrays([DAYS, LOG, DEX], names="t,logL,err"),
    "quantities": (DAYS * 86400 * u.s, (ERG_S * u.erg / u.s).to("W"), DEX * u.dex),
    "lists of quantities": ([12 * u.h, 1.5 * u.d, 4 * u.d], LOG, DEX),
    "time differences": {"t": TimeDelta(DAYS * u.d), "logL": LOG, "err": DEX},
    "frame": pd.DataFrame({"t": DAYS, "logL": LOG.astype("f4"), "err": DEX}, index=[7, 8, 9]),
    "frame with its time as index": pd.DataFrame({"logL": LOG, "err": DEX}, index=pd.to_timedelta(DAYS, "D")),
    "data set": xr.Dataset({"logL": ("t", LOG), "err": ("t", DEX)}, {"t": ("t", DAYS * 24, {"units": "h"})}),
    "open text": io.StringIO("t logL err\n0.5 41.903 0.1\n1.5 41.602 0.1\n4 41 0.1\n"),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_objects(read, check, kind):
    check(read(OBJECTS[kind]))


def test_objects_with_dates_masks_and_two_errors(read, check):
    check(read(with_units()), "linear", limit=True)
    check(read(QTable(with_units())), "linear", limit=True)
    check(read((DAYS, ERG_S, ERG_S / 10, ERG_S / 4)), "pair")
    dates = pd.Timestamp("2017-08-17 12:00", tz="UTC") + pd.to_timedelta(DAYS, "D")
    frame = pd.DataFrame({"date": dates.tz_convert("America/Santiago"), "logL": LOG, "err": DEX})
    check(read(frame, merger_time=MERGER.datetime, redshift=0))
    masked = read((DAYS, np.ma.array(LOG, mask=[0, 1, 0]), DEX))
    assert masked.time_days.tolist() == [0.5, 4]
    assert "Skipped row 2" in masked.warnings[0]


@pytest.mark.parametrize(
    "source",
    [None, 3, (), DAYS, (DAYS,), (DAYS, LOG[:2]), [[1, 41], [2]], {"t": 1}, {}, np.zeros((2, 2, 2)), Table()],
)
def test_objects_that_are_no_curve(read, source):
    with pytest.raises(InputError):
        read(source)


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_what_simulate_writes(tmp_path, read, suffix):
    from knjax.transport import Bins, make_table, save_table

    time, value = np.geomspace(0.002, 600, 40), np.linspace(38.5, 31, 40)
    columns = {"time_days": time, "log10_luminosity": value, "error_dex": np.linspace(0, 1e-5, 40)}
    curve = xr.Dataset(
        {name: ("time", values) for name, values in columns.items()}, attrs={"format": "knjax-curve"}
    )
    save_table(curve, tmp_path / f"curve{suffix}")
    for found in (read(tmp_path / f"curve{suffix}"), read(curve)):
        np.testing.assert_allclose(
            [found.time_days, found.log10_luminosity, found.err_plus_dex], list(columns.values()), rtol=1e-7
        )
        assert found.warnings == ()

    ones = np.ones((60, 10))
    save_table(make_table(ones, ones, Bins(), {}), tmp_path / f"table{suffix}")
    with pytest.raises(InputError, match=r"dimensionless.*--mass, --kappa and --inclination"):
        read(tmp_path / f"table{suffix}")


@pytest.mark.parametrize("format", ["fits", "votable", "xlsx", "gzip", "netcdf"])
def test_cut_off_files(read, format):
    if format == "netcdf":
        data = bytes(OBJECTS["data set"].to_netcdf(engine="h5netcdf"))
    elif format in ("fits", "votable"):
        data = written(with_units(), format).rstrip(b"\0")
    else:
        data = workbook(Curve=SHEET) if format == "xlsx" else gzip.compress(b"t logL\n" + b"1 41\n" * 99)
    for share in (0.3, 0.6, 0.99 if format != "gzip" else 0.9):
        with pytest.raises(InputError, match="cut off"):
            read(data[: int(share * len(data))])


def test_ecsv_that_stops_within_its_last_line(read):
    data = written(Table({"t": DAYS, "logL": LOG, "err": DEX + 0.025}), "ascii.ecsv")
    assert "may be cut off" in read(data[:-2]).warnings[0]


def test_sources_past_the_limits(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(MAX_BYTES + 1))
    for source, limit in (
        (packed.getvalue(), "bytes"),
        (gzip.compress(bytes(MAX_BYTES + 1), 1), "bytes"),
        (b"1 41\n" * (MAX_ROWS + 2), "rows"),
        (b"2 41 " * MAX_COLUMNS + b"\n", "columns"),
        ((np.ones(MAX_ROWS + 1),) * 2, "rows"),
    ):
        with pytest.raises(InputError, match=f"too large: the limit is .* {limit}"):
            read(source)


def test_nothing_is_fetched(read):
    with pytest.raises(InputError, match="URL, and nothing is fetched"):
        read_light_curve("file:///curve.csv")
    with pytest.raises(InputError, match="never fetched"):
        read(
            "<VOTABLE><TABLE><DATA><BINARY><STREAM "
            'href="file:///rows.bin"/></BINARY></DATA></TABLE></VOTABLE>'
        )


def test_a_curve_is_sorted_checked_and_frozen():
    curve = LightCurve([2, 1], [41, 42], [0.1, 0.2], [0.1, 0.2], [True, False])
    assert (curve.log10_luminosity.tolist(), curve.upper_limit.tolist()) == ([42, 41], [False, True])
    assert read_light_curve(curve) is curve
    with pytest.raises(ValueError, match="read-only"):
        curve.time_days[0] = 3
    for wrong in (
        [[0], [41], [0], [0], [0]],
        [[1], [np.nan], [0], [0], [0]],
        [[1], [41], [-1], [0], [0]],
        [[]] * 5,
    ):
        with pytest.raises(InputError):
            LightCurve(*wrong)
