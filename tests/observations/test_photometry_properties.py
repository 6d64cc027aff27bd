"""Random photometry in random forms reads back the same, and damaged files never give a traceback."""

import json
from contextlib import suppress

import numpy as np
import pytest

from knjax import InputError
from knjax.observations import Photometry
from knjax.observations.filters import find_filter
from knjax.observations.photometry import COLUMNS, FACTS, OPTIONAL_COLUMNS

BANDS = ["g", "r", "R", "i", "z", "y", "w", "J", "H", "Ks", "ps1::g", "2massh", "F160W", "sdssu"]
MERGER = 59123.456


def random_points(rng):
    bands = rng.choice(BANDS, rng.integers(2, 6), replace=False)
    size = rng.integers(12, 25)
    limit = (rng.random(size) < 0.25) & (np.arange(size) >= len(bands))
    error = np.where(limit, 0, rng.uniform(0.02, 0.3, size).round(2))
    days = (0.3 + np.cumsum(rng.uniform(0.05, 1, size))).round(3)
    order = rng.permutation(size)
    return Photometry(
        days, np.resize(bands, size)[order], rng.uniform(17, 25, size), error[order], limit[order]
    )


def write(points, rng):
    """The points as text, in a form chosen at random."""
    time, zero = [("MJD", MERGER), ("JD", MERGER + 2400000.5), ("phase (d)", 0)][rng.integers(3)]
    form, mark = rng.choice(["AB", "Vega", "uJy"]), rng.choice(["sign", "inf", "flag"])
    rows = []
    for days, band, magnitude, error, limit in zip(*(getattr(points, key) for key in COLUMNS), strict=True):
        value = magnitude - find_filter(band).ab_minus_vega_mag * (form == "Vega")
        if form == "uJy":
            value = 10 ** (0.4 * (23.9 - magnitude))
            error *= value / 1.0857362
        sign = ("<" if form == "uJy" else ">") * bool(limit and mark == "sign")
        spread = f"{error:.6g}" if not limit else "inf" if mark == "inf" else "nan"
        rows.append(
            [f"{zero + days:.4f}", band, f"{sign}{value:.7g}", spread, str(limit)][: 4 + (mark == "flag")]
        )

    shape = rng.choice(["long", "wide", "json"])
    if shape == "wide":
        ends = [f" ({form})", "_err", "_limit"][: len(rows[0]) - 2]
        names = [time, *(band + end for band in points.filters for end in ends)]
        empty = ["-"] * len(ends)
        rows = [
            [t, *(c for b in points.filters for c in (cells if b == band else empty))]
            for t, band, *cells in rows
        ]
    else:
        names = [time, "filter", f"{'flux' if form == 'uJy' else 'mag'} ({form})", "error", "upper limit"]
        names = names[: len(rows[0])]
    rng.shuffle(rows)
    if shape == "json":
        return json.dumps([dict(zip(names, row, strict=True)) for row in rows]), zero
    separator = rng.choice([",", ";", "\t", "  "])
    return "".join(separator.join(row) + "\n" for row in [names, *rows]), zero


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_forms_reads_back(read, seed):
    rng = np.random.default_rng(seed)
    points = random_points(rng)
    text, zero = write(points, rng)
    found = read(text, merger_time=zero or None)
    assert found.band.tolist() == points.band.tolist()
    assert found.upper_limit.tolist() == points.upper_limit.tolist()
    for key in ("time_days", "magnitude", "error_mag"):
        np.testing.assert_allclose(getattr(found, key), getattr(points, key), atol=2e-4)
    assert found.warnings == ()


@pytest.mark.parametrize("seed", range(12))
def test_its_own_csv_reads_back_whole(read, seed):
    rng = np.random.default_rng(seed)
    base = random_points(rng)
    limit, nothing = base.upper_limit, np.full(len(base), np.nan)
    flux = np.where(
        ~limit & (rng.random(len(base)) < seed % 3 / 2), rng.normal(0.02, 0.03, len(base)), nothing
    )
    with np.errstate(invalid="ignore"):
        magnitude = np.where(np.isnan(flux), base.magnitude, 16.4 - 2.5 * np.log10(flux))
    error = np.where(flux > 0, 2.5 / np.log(10) * 0.01 / flux, np.where(flux < 0, nothing, base.error_mag))
    facts = [0.01, 40.0, 3.0, 0.1, bool(seed % 4)] if seed % 2 else [None] * 5
    points = Photometry(
        *(base.time_days, base.band, magnitude, error, limit),
        flux_mjy=flux,
        error_mjy=0.01 + 0 * flux,
        limit_sigma=np.where(limit, 3, nothing),
        filters={base.band[0]: find_filter("lsstr")},
        **dict(zip(FACTS, facts, strict=True)),
    )
    found = read(points.csv())
    assert found.band.tolist() == points.band.tolist()
    for key in {*COLUMNS, *OPTIONAL_COLUMNS} - {"band"}:
        np.testing.assert_allclose(getattr(found, key), getattr(points, key), rtol=1e-8, err_msg=key)
    assert [getattr(found, key) for key in FACTS] == facts
    assert found.filters == points.filters


@pytest.mark.parametrize("seed", range(60))
def test_damage_gives_a_reading_or_a_refusal(read, seed):
    rng = np.random.default_rng(seed)
    text, zero = write(random_points(rng), rng)
    for _ in range(rng.integers(1, 6)):
        at = rng.integers(min(len(text), rng.choice([60, 10_000])))
        text = text[:at] + rng.choice([*',;\t\n"<>-.e9 ', "", "inf"]) + text[at + rng.integers(0, 9) :]
    with suppress(InputError):
        assert np.all(read(text, merger_time=zero or None).time_days > 0)
