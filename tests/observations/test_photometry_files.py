"""One set of points, written as each tool and each kind of table writes it."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import MaskedColumn, Table

from knjax.observations import Photometry

MERGER = {"merger_time": 60000.25}
POINTS = [(0.5, "g", 18.0, 0.05), (0.5, "H", 19.0, 0.1), (1.5, "g", 19.5, 0.08), (2.5, "H", 21.0, None)]


def check(points, *, bands=("g", "H"), warning=None):
    """At 0.5 and 1.5 days g is 18.0 and 19.5; H is 19.0 at 0.5 days, and fainter than 21 at 2.5."""
    assert isinstance(points, Photometry)
    order = np.lexsort([points.magnitude, points.time_days.round(3)])
    np.testing.assert_allclose(points.time_days[order], [0.5, 0.5, 1.5, 2.5], atol=1e-5)
    assert points.band[order].tolist() == [*bands, *bands]
    np.testing.assert_allclose(points.magnitude[order], [18, 19, 19.5, 21], atol=2e-3)
    np.testing.assert_allclose(points.error_mag[order], [0.05, 0.1, 0.08, 0], atol=1e-3)
    assert points.upper_limit[order].tolist() == [False, False, False, True]
    warnings = [
        text for text in points.warnings if not re.match("Nothing names the system|.*true curve", text)
    ]
    assert warning in " ".join(warnings) if warning else not warnings


def long(header, detection, limit, names=("g", "H")):
    """A line for each point, from a template for detections and one for the limit."""
    lines = [header]
    for days, band, mag, error in POINTS:
        ujy = 10 ** (0.4 * (23.9 - mag))
        fields = {"t": days, "h": 24 * days, "mjd": 60000.25 + days, "jd": 2460000.75 + days, "m": mag}
        fields |= {"iso": f"2023-02-{25 + int(days)}T18:00:00.000", "b": names[band == "H"], "e": error}
        fields |= {
            "a": 24 * days - 1,
            "z": 24 * days + 1,
            "f": f"{ujy:.5g}",
            "df": f"{ujy * (error or 0) / 1.0857:.5g}",
        }
        lines.append((detection if error else limit).format(**fields))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("header", "detection", "limit"),
    [
        ("time band mag err", "{t} {b} {m} {e}", "{t} {b} {m} inf"),
        ("time band mag err", "{t} {b} {m} {e}", "{t} {b} >{m}"),
        ("time band mag err", "{t} {b} {m} {e}", "{t} {b} > {m} --"),
        ("time band mag err", "{t} {b} {m} {e}", "{t} {b} {m} - upper limit"),
        ("Filter\tPhase\tMagnitude\tUncertainty", "{b}\t{t}\t{m}\t{e}", "{b}\t{t}\t≥{m}\t"),
        ("t,filter,mag,mag_err,upper_limit", "{t},{b},{m},{e},False", "{t},{b},{m},,True"),
        ("t,filter,mag,magerr,is_limit", "{t},{b},{m},{e},0", "{t},{b},{m},0,1"),
        ("t,filter,mag,dmag,UL", "{t},{b},{m},{e},n", "{t},{b},{m},0.3,y"),
        ("t,filter,mag,sigma,detected", "{t},{b},{m},{e},1", "{t},{b},{m},nan,0"),
        ("t,filter,mag,error,type", "{t},{b},{m},{e},detection", "{t},{b},{m},,non-detection"),
        ("t,filter,mag,error,flag", "{t},{b},{m},{e},D", "{t},{b},{m},,UL"),
        ("t,filter,mag,error", "{t},{b},{m},{e}", "{t},{b},{m},UL"),
        ("t,filter,mag,error,limit", "{t},{b},{m},{e},", "{t},{b},,,{m}"),
        ("t,filter,mag,error,limit", "{t},{b},{m},{e},", "{t},{b},,,>{m}"),
        ("t,filter,mag,error,limmag", "{t},{b},{m},{e},22", "{t},{b},{m},,{m}"),
        ("t,band,mag,e_lower_mag,e_upper_mag", "{t},{b},{m},-{e},{e}", "{t},{b},>{m},,"),
        ("t,Filt,l_mag,mag,e_mag,Delmag,r_mag", "{t},{b},,{m},{e},0.3,4", "{t},{b},>,{m},,0,5"),
        ("t,band,mag,err,mag_corr", "{t},{b},{m},{e},17", "{t},{b},>{m},,17"),
        ("t,t_err,band,mag,err,seeing,rms_fit", "{t},0.01,{b},{m},{e},1.2,3", "{t},0.02,{b},>{m},,1.1,2"),
        ("t,band,mag,photometric_err_final", "{t},{b},{m},{e}", "{t},{b},>{m},"),
        ("T-T0 (h) | Filter | Exp (s) | Mag (AB)", "{h} | {b} | 300 | {m} +/- {e}", "{h} | {b} | 600 | >{m}"),
        ("T_mid-T0(hr)  Exp(s)  Filter  Mag", "{h}  3x300  {b}  {m} ± {e}", "{h}  6x300  {b}  > {m}"),
        ("Filter T_start(h) T_stop(h) Exp(s) Mag", "{b} {a} {z} 99 {m}+/-{e}", "{b} {a} {z} 99 >{m} (3σ)"),
        ("t,band,mag,err,status", "{t},{b},{m},{e},detected", "{t},{b},{m},0.2,undetected"),
        ("days band magnitude", "{t} {b} {m} ({e})", "{t} {b} >{m}"),
        ("days telescope band mag err", "{t} VLT {b} {m} {e}", "{t} NOT {b} >{m} ..."),
        ("time,band,flux (uJy),error", "{t},{b},{f},{df}", "{t},{b},<{f},"),
        ("time,band,flux_ujy,flux_err_ujy,ul", "{t},{b},{f},{df},0", "{t},{b},{f},,1"),
        ("time,band,F_nu [nJy],e_F_nu [µJy]", "{t},{b},{f}e3,{df}", "{t},{b},<{f}e3,"),
        ("time,band,flux [Jy],err [Jy]", "{t},{b},{f}e-6,{df}e-6", "{t},{b},{f}e-6,inf"),
        ("t;band;flux (10^-29 erg/s/cm^2/Hz);err", "{t};{b};{f};{df}", "{t};{b};<{f};"),
        ("t;band;flux (W m-2 Hz-1);err", "{t};{b};{f}e-32;{df}e-32", "{t};{b};<{f}e-32;"),
        ("t,band,flux,err,unit", "{t},{b},{f},{df},uJy", "{t},{b},<{f}e-3,,mJy"),
        ("t,band,flux,fluxerr,flux_limit,zp", "{t},{b},{f},{df},1,23.9", "{t},{b},,,{f},23.9"),
    ],
)
def test_long_tables(read, header, detection, limit):
    check(read(long(header, detection, limit)))


@pytest.mark.parametrize(
    ("names", "header", "detection", "limit"),
    [
        (("ps1::g", "2massh"), "", "{iso} {b} {m} {e}", "{iso} {b} {m} inf"),
        (("g", "H"), "# Our points, time in UTC", "{iso} {b} {m} {e}", "{iso} {b} {m} inf"),
        (("g", "H"), "# times in ISO format", "{iso} {b} {m} {e}", "{iso} {b} {m} inf"),
        (("ps1__g", "2massh"), "#time filter mag mag_error", "{iso} {b} {m} {e}", "{iso} {b} {m} inf"),
        (
            ("sdssg", "2massh"),
            "time,magnitude,e_magnitude,band,system,flux_density(mjy),flux_density_error,"
            "flux(erg/cm2/s),flux_error,time (days),detected,limiting_magnitude",
            "{mjd},{m},{e},{b},AB,{f}e-3,{df}e-3,2e-13,1e-14,{t},1,22",
            "{mjd},23.1,0.9,{b},AB,0.0021,0.002,3e-15,3e-15,{t},0,{m}",
        ),
        (
            ("ztfg", "2massh"),
            "id,obj_id,mjd,mag,magerr,limiting_mag,filter,instrument_name,snr,magsys,origin,created_at",
            "7,kn,{mjd},{m},{e},20.5,{b},ZTF,12,ab,None,2023-03-04T01:02:03",
            "8,kn,{mjd},,,{m},{b},WIRC,,ab,None,2023-03-05T01:02:03",
        ),
        (
            ("g", "r"),
            ",jd,mag,mag_unc,filter,limmag,programid",
            "0,{jd},{m},{e},{b},22.0,1",
            "1,{jd},99.0,99.0,{b},{m},1",
        ),
        (
            ("ztfg", "ztfr"),
            "jd,filter,magpsf,sigmapsf,magap,sigmagap,magnr,sigmagnr,diffmaglim",
            "{jd},{b},{m},{e},17.7,0.3,15.1,0.01,20.4",
            "{jd},{b},,,,,,,{m}",
        ),
        (
            ("g-Sloan", "H"),
            '"ID","Obs. Date","JD","Mag. / Flux","Err","Lim. Mag./Flux","Units","Filter","Tel / Inst"',
            '"5","{iso}","{jd}","{m}","{e}","","ABMag","{b}","NOT"',
            '"6","{iso}","{jd}","","","{m}","ABMag","{b}","NOT"',
        ),
        (
            ("desg", "desz"),
            "time band flux fluxerr zp zpsys",
            "{mjd} {b} {f} {df} 23.9 ab",
            "{mjd} {b} <{f} nan 23.9 ab",
        ),
        (
            ("g", "i"),
            "SURVEY: DES\nREDSHIFT_HELIO: 0.02 +- 0.001\nNOBS: 4\nVARLIST: MJD FLT FIELD MAG MAGERR",
            "OBS: {mjd} {b} NULL {m} {e}",
            "OBS: {mjd} {b} NULL >{m} NULL\nEND:",
        ),
    ],
    ids=[
        "NMMA",
        "a comment",
        "a comment of four words",
        "NMMA's own",
        "redback",
        "SkyPortal",
        "ZTF",
        "alerts",
        "TNS",
        "sncosmo",
        "SNANA",
    ],
)
def test_the_tables_of_other_tools(read, names, header, detection, limit):
    check(read(long(header, detection, limit, names), **MERGER), bands=names)


@pytest.mark.parametrize(
    ("header", "detection", "limit", "warning"),
    [
        ("t,band,mag,err", "{t},{b},{m},{e}", "{t},{b},{m},99", "error of 99"),
        ("t,band,mag,err", "{t},{b},{m},{e}", "{t},{b},{m},-1", "error of -1"),
        ("t,band,mag,err", "{t},{b},{m},{e}", "{t},{b},<{m},", "the object was fainter"),
        ("", "{t} {b} {m} {e}", "{t} {b} {m} inf", "order and size"),
        ("t Filter OT Err. UL(3sigma)", "{t} {b} {m} {e} 22", "{t} {b} n/d n/d {m}", "order and size"),
        ("", "{b} {t} {m} {e}", "{b} {t} >{m}", "order and size"),
        ("", "{t} {m} {e} {b}", "{t} {m} inf {b}", "order and size"),
        ("", "{t} VLT {b} {m} {e} AB", "{t} NOT {b} {m} inf AB", "order and size"),
    ],
)
def test_readings_that_need_a_word(read, header, detection, limit, warning):
    check(read(long(header, detection, limit)), warning=warning)


def test_a_missing_error_marks_a_limit_if_the_user_says_so(read):
    check(read(long("t,band,mag,err", "{t},{b},{m},{e}", "{t},{b},{m},"), limit_column="err"))


WIDE = "\n0.5,18.0,0.05,19.0,0.1\n1.5,19.5,0.08,,\n2.5,,,>21,\n"


@pytest.mark.parametrize(
    "names",
    [
        "g,g_err,H,H_err",
        "g,err,H,err",
        "g,dg,H,dH",
        "gmag,e_gmag,Hmag,e_Hmag",
        "mag_g,magerr_g,mag_H,magerr_H",
        "m_g,sigma_g,m_H,sigma_H",
        "g (AB mag),g error,H (AB mag),H error",
        "g-band,±,H-band,±",
        "g,,H,",
    ],
)
def test_a_column_for_each_band(read, names):
    check(read(f"time,{names}{WIDE}"))


@pytest.mark.parametrize(
    ("text", "bands"),
    [
        ("t g H g_error H_error\n0.5 18 19 0.05 0.1\n1.5 19.5 nan 0.08 nan\n2.5 nan 21 nan inf\n", "gH"),
        ("t g e K_s K_err\n0.5 18 0.05 19 0.1\n1.5 19.5 0.08 99 99\n2.5 0 0 >21 0\n", ("g", "K_s")),
        ("t,g,g_err,w,w_err,w_lim\n0.5,18,0.05,19,0.1,0\n1.5,19.5,0.08,,,\n2.5,,,21,,1\n", "gw"),
        ("t,g,eg,u,eu,ulim,z\n0.5,18,0.05,19,0.1,,\n1.5,19.5,0.08,,,,\n2.5,,,,,21,\n", "gu"),
        ("t,H,g,limit\n0.5,19±.1,18±.05,0\n1.5,,19.5±.08,0\n2.5,21±.3,,1\n", "gH"),
        ("t,H,g,note\n0.5,19±.1,18±.05,\n1.5,,19.5±.08,\n2.5,21±.3,,upper limit\n", "gH"),
        ("t,g,H,airmass,dec\n0.5,18±.05,19±.1,1.2,23\n1.5,19.5±.08,,1.3,23\n2.5,,>21,1.1,23\n", "gH"),
        ("t    g           H\n0.5  18.00(5)    19.00(10)\n1.5  19.50(8)    -\n2.5  -           >21\n", "gH"),
        (
            "t;g (uJy);e_g;H (mJy);e_H\n0,5;229,1;10,55;0,0912;0,0084\n1,5;57,54;4,24;;\n2,5;;;<0,01445;\n",
            "gH",
        ),
        (
            r"""\begin{tabular}{ccc} Phase & $g$ & $H$ \\ (d) & (mag) & (mag) \\ \hline
            0.5 & $18.00 \pm 0.05$ & $19.0^{+0.12}_{-0.08}$ \\ 1.5 & 19.50 (0.08) & \nodata \\
            2.5 & -- & $>21.0$ \\ \end{tabular}""",
            "gH",
        ),
    ],
)
def test_other_wide_tables(read, text, bands):
    check(read(text), bands=tuple(bands))


def catalogue(*extra, **facts):
    entries = [
        {"time": "2460001.25", "u_time": "JD", "band": "g", "magnitude": "18.0", "e_magnitude": "0.05"},
        {
            "time": ["60000.7", "60000.8"],
            "u_time": "MJD",
            "band": "H",
            "magnitude": "19",
            "e_magnitude": ".1",
        },
        {"time": "60001.75", "band": "g", "magnitude": "19.5"}
        | {"e_upper_magnitude": "0.09", "e_lower_magnitude": "0.07"},
        {"time": "60002.75", "band": "H", "magnitude": "21", "upperlimit": True, "upperlimitsigma": "5"},
    ]
    photometry = [entry | {"system": "AB", "source": "1,2"} for entry in (*entries, *extra)]
    facts = {key: [{"value": value, "source": "1"}] for key, value in facts.items()}
    return json.dumps({"KN": {"name": "KN", "photometry": photometry, **facts}}, indent="\t")


def test_the_open_catalogue(read):
    points = read(catalogue(redshift="0.02"), **MERGER)
    check(points)
    assert (points.redshift, points.limit_sigma[-1]) == (0.02, 5)


@pytest.mark.parametrize(
    ("entry", "warning"),
    [
        ({"band": "g", "magnitude": "17", "model": "1", "realization": "3"}, "points of a model"),
        ({"band": "g", "magnitude": "12.5", "host": True}, "host galaxy"),
        ({"frequency": "3", "fluxdensity": "15", "u_fluxdensity": "µJy"}, "radio"),
        ({"energy": ["0.3", "10"], "flux": "1e-15"}, "X-ray"),
        ({"band": "g", "magnitude": "17", "e_magnitude": "0.1", "u_time": "s"}, "no time"),
    ],
)
def test_what_else_the_catalogue_holds_is_skipped_by_name(read, entry, warning):
    points = read(catalogue({"time": "60003", **entry}), **MERGER)
    check(points, warning=warning)
    assert "record 5" in points.warnings[0]


BY_BAND = {"g": [[0.5, 18, 0.05], [1.5, 19.5, 0.08]], "H": [[0.5, 19, 0.1], [2.5, 21, np.inf]]}
RECORDS = [{"time": t, "filter": band, "mag": m, "magerr": e or np.inf} for t, band, m, e in POINTS]
COLUMNS = {key: [record[key] for record in RECORDS] for key in RECORDS[0]}


def nmma(wrap):
    keys = ("time", "mag", "mag_error")
    return {b: dict(zip(keys, map(wrap, np.transpose(rows)), strict=True)) for b, rows in BY_BAND.items()}


@pytest.mark.parametrize(
    "data",
    [
        BY_BAND,
        RECORDS,
        COLUMNS,
        nmma(list),
        nmma(lambda values: {"__array__": True, "content": list(values)}),
        {"status": "success", "data": [record | {"groups": [{"id": 1}]} for record in RECORDS]},
    ],
)
def test_other_json(read, data):
    check(read(json.dumps(data)))


def test_python_objects(read):
    time, band, magnitude, error = map(np.array, COLUMNS.values())
    flux = (magnitude * units.ABmag).to(units.uJy)
    for source in (
        {name: np.array(rows) for name, rows in BY_BAND.items()},
        nmma(np.array),
        RECORDS,
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).set_index("time"),
        (time, band, magnitude, error),
        (24 * time * units.h, magnitude * units.ABmag, error * units.mag, band),
        (time, band, flux, flux * error / 1.0857),
        (time, band, magnitude, error.clip(max=0.3), np.isinf(error)),
        [tuple(record.values()) for record in RECORDS],
    ):
        check(read(source))


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "ascii.latex", "fits", "votable"])
def test_containers(read, kind):
    table = Table(COLUMNS, units={"time": "d", "mag": "mag"})
    table["magerr"] = MaskedColumn([0.05, 0.1, 0.08, 0], mask=[0, 0, 0, 1], unit="mag")
    table["limit"] = [0, 0, 0, 1]
    file = io.StringIO() if "ascii" in kind else io.BytesIO()
    table.write(file, format=kind)
    check(read(file.getvalue()))


def test_a_workbook_with_a_sheet_of_notes(read):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"star": [1, 2], "x": [3.5, 4.5]}).to_excel(book, sheet_name="Stars")
        pd.DataFrame(COLUMNS).to_excel(book, sheet_name="Photometry")
    check(read(file.getvalue()))


@pytest.mark.parametrize(
    "text",
    [
        """
        ###MJD m dm uJy duJy F err chi/N RA Dec x y maj min phi apfit mag5sig Sky Obs
        59999.5 22.4 1.1 4 4 r 0 1.1 150.1 20.2 51.1 49.9 2.2 2.1 12 -0.4 19.5 20.1 01a59999o01
        60000.75 18.9 0.04 100 4 r 0 1.2 150.1 20.2 52.1 48.9 2.2 2.1 14 -0.4 19.6 20.2 01a60000o01
        60001.75 -21.4 0.54 -10 5 g 0 0.9 150.1 20.2 53.1 47.9 2.2 2.1 11 -0.4 19.4 20.3 01a60001o01
        """,
        """
        # Requested input R.A. = 150.1 degrees
        # Order of columns below:
         index, field, filter, zpmaginpsci, exptime, diffmaglim, zpdiff, jd, forcediffimflux,\
 forcediffimfluxunc, forcediffimsnr, forcediffimfluxap, forcediffimfluxuncap, nearestrefmag, refjdstart
        #
         0 600 ZTF_r 26.1 30. 20.5 26.4 2460000.0 40 40 1 45 70 18.2 2458000.5
         1 600 ZTF_r 26.2 30. 20.6 26.4 2460001.25 1000 40 25 900 70 18.2 2458000.5
         2 600 ZTF_g 26.3 30. 20.4 23.9 2460002.25 -10 5 -2 -8 9 18.9 2458010.5
        """,
        """
        VARLIST: MJD FLT FIELD FLUXCAL FLUXCALERR MAG MAGERR
        OBS: 59999.5 r NULL 110.2 110.2 22.4 1.1
        OBS: 60000.75 r NULL 2754.2 110.17 18.9 0.04
        OBS: 60001.75 g NULL -275.42 137.71 99 99
        """,
    ],
    ids=["ATLAS", "ZTF", "SNANA"],
)
def test_forced_photometry_keeps_its_negative_fluxes(read, text):
    points = read(text, **MERGER)
    np.testing.assert_allclose(points.flux_mjy, [0.1, -0.01], rtol=1e-4)
    np.testing.assert_allclose(points.error_mjy, [0.004, 0.005], rtol=1e-4)
    np.testing.assert_allclose(points.magnitude, [18.9, np.nan], atol=1e-4)
    assert not points.upper_limit.any()
    assert [text.partition(": ")[2] for text in points.warnings if "curve" not in text] == [
        "no detection, from before the merger."
    ]
