"""The spellings of names and units, each over numbers whose meaning is known."""

import numpy as np
import pytest

from knjax import InputError

DAYS = np.array([0.5, 1.5, 4])
ERG_S = np.array([8e41, 4e41, 1e41])
LOG = np.log10(ERG_S)
DEX = np.full(3, 0.1)
SUN = 3.828e33
MAG = 4.74 - 2.5 * np.log10(ERG_S / SUN)
MERGER = 57982.5


def table(*columns):
    """Tab-separated text of (heading, values) columns."""
    rows = zip(*([name, *map(str, np.broadcast_to(values, 3))] for name, values in columns), strict=True)
    return "".join("\t".join(row) + "\n" for row in rows).encode()


def spellings(*groups):
    return [pytest.param(name, *rest, id=name) for names, *rest in groups for name in names.split("|")]


@pytest.mark.parametrize(
    ("name", "times"),
    spellings(
        ("t|T|time|TIME|Phase|ph|epoch|age|days|Day|dt|Δt|t-t0|t - t_0 (d)|t_d|tdays|t/d|TimeDays", DAYS),
        ("t_rest|Rest-frame phase [d]|Days since merger|Time after GW170817 (days)|time since GRB", DAYS),
        (r"$t-t_{\rm merger}$ (days)|$\Delta t$ [d]|Phase$^a$|T-T0|MJD-MJD0|t_exp (d)|time_d|delta_t", DAYS),
        ("t (h)|time_hr|Time [hours]|hours|t/h|Hours after merger|TIME_HOURS|Δt (hrs)|thours", DAYS * 24),
        ("t (s)|time_s|t_sec|Time [seconds]|T - T0 (s)|t/s|seconds|tsec", DAYS * 86400),
        ("t (ks)|t [10^3 s]|t (1e3 s)|t_ks", DAYS * 86.4),
        ("t (min)|time_minutes", DAYS * 1440),
        ("log t (days)|log10_time_days|log10(t/d)", np.log10(DAYS)),
        ("log(t/s)", np.log10(DAYS * 86400)),
    ),
)
def test_times_since_the_merger(read, check, name, times):
    check(read(table((name, times), ("logL", LOG), ("err", DEX))))


@pytest.mark.parametrize(
    ("name", "times"),
    spellings(
        (
            "MJD|mjd|time|t_mjd|MJD-OBS|Date (MJD)|MJD [d]|Modified Julian Date|epoch|Time (days)",
            DAYS + MERGER,
        ),
        ("JD|HJD|Julian Date|time", DAYS + MERGER + 2400000.5),
        ("JD-2450000|JD - 2450000 (d)|JD (-2450000)|JD (2450000+)|JD-2,450,000", DAYS + MERGER - 49999.5),
        ("MJD-57000", DAYS + MERGER - 57000),
        ("date|UT Date|UTC|time", ["2017-08-18T00:00:00", "2017-08-19 00:00", "2017-08-21T14:00+02:00"]),
        ("Date (UT)", ["2017 Aug 18.0", "2017-08-19.00", "2017/08/21 12:00:00.0Z"]),
    ),
)
def test_dates(read, check, name, times):
    source = table((name, times), ("logL", LOG), ("err", DEX))
    check(read(source, merger_time=MERGER, redshift=0))
    with pytest.raises(InputError, match="--merger-time"):
        read(source)


@pytest.mark.parametrize(
    ("name", "values"),
    spellings(
        ("L|Lbol|L_bol|l_bol|LBOL|lum|Luminosity|bolometric_luminosity|Lbb|L_BB|L_tot|Lum_bol|BolLum", ERG_S),
        ("L (erg/s)|L [erg s^-1]|L_erg_s|lum_ergs|L (ergs/sec)|L/(erg s⁻¹)|L (erg s-1)|L_cgs|erg/s", ERG_S),
        (
            r"$L_{\rm bol}$ (erg\,s$^{-1}$)|L [erg.s-1]|L (10-7W)|lbol_erg_per_s|Lbol(erg/s)|L (erg·s−1)",
            ERG_S,
        ),
        ("L (1e41 erg/s)|L [10^41 erg/s]|L/1e41|L_41|L41|Lbol (10⁴¹ erg s⁻¹)|L (10**41 erg/s)", ERG_S / 1e41),
        (
            r"L ($\times10^{41}$ erg/s)|L (x10^41)|L×10^-41|L (10+34W)|L (1041 erg/s)|L_1e41_erg_s",
            ERG_S / 1e41,
        ),
        (
            "L (1E+41 ERG/S)|L [10^(41) erg/s]|Lbol/10^41erg/s|L (1e+41 erg / s)|L (10^34 W)|Lbol41",
            ERG_S / 1e41,
        ),
        ("L (W)|L_W|Luminosity [watts]|L (J/s)|lum_watt|L/W", ERG_S / 1e7),
        ("L (kW)", ERG_S / 1e10),
        (
            r"L (Lsun)|L/Lsun|L [L_sun]|L (L☉)|L ($L_\odot$)|L_Lsun|L (solLum)|L (solar)|L [L_sol]",
            ERG_S / SUN,
        ),
        ("L (10^8 Lsun)|L/1e8 L⊙", ERG_S / SUN / 1e8),
        ("logL|log L|log10L|log10(L)|lgL|log_lbol|LOGLBOL|log10_luminosity|Log(L/erg/s)|L (dex)|L", LOG),
        (r"$\log_{10}(L_\mathrm{bol}/\mathrm{erg\,s^{-1}})$|log₁₀ L|L [log erg/s]|Lbol (erg/s)|L_log10", LOG),
        ("log(L/Lsun)|log L (L_sun)|logLsun|log L/L☉|logL_Lsun", LOG - np.log10(SUN)),
        ("log L (W)|log10(L/W)", LOG - 7),
        ("log(L/1e40 erg/s)", LOG - 40),
        (
            r"Mbol|M_bol|$M_{\rm bol}$ (mag)|MBOL|Absolute bolometric magnitude|abs_mag_bol|Mbol (AB)",
            MAG,
        ),
    ),
)
def test_luminosities(read, check, name, values):
    check(read(table(("t", DAYS), (name, values), ("err (dex)", DEX))))


@pytest.mark.parametrize(
    "name",
    [
        "err",
        "error",
        "Error (dex)",
        "e_logL",
        "logL_err",
        "logLerr",
        "dlogL",
        "sigma",
        "σ",
        "σ(log L)",
        "sigma_logL",
        "unc",
        "Uncertainty",
        "dex",
        "±",
        "+/-",
        "1-sigma error",
        "err_dex",
        "ELOGL",
        "logL_unc",
        "std",
        "delta_logL",
        "ΔlogL",
        "log_err",
        "Error in log L",
        "e_L",
        "yerr",
        "stat_err",
        "err_tot",
        "logL_sd",
        "err (erg/s)",
        "+-err",
        "rms",
    ],
)
def test_errors_in_dex(read, check, name):
    check(read(table(("t", DAYS), ("logL", LOG), (name, DEX))))


@pytest.mark.parametrize(
    ("name", "errors"),
    spellings(
        ("err|L_err|Lerr|eL|e_L|dL|sigma_L|errL|L error|lum_unc|L_e|ΔL", ERG_S / 1e42),
        ("err (erg/s)|err", ERG_S / 10),
        ("err (1e40 erg/s)|e_L (10^33 W)", ERG_S / 1e41),
        ("err (%)|percent error|L_err_pct|% error|err_%", 10),
        ("rel_err|fractional error|dL/L|sigma_L/L|frac_unc", 0.1),
        ("err", "10%"),
        ("log10(L_err)|log err (erg/s)", LOG - 1),
    ),
)
def test_errors_of_linear_values(read, check, name, errors):
    check(read(table(("t", DAYS), ("L (1e41 erg/s)", ERG_S / 1e41), (name, errors))), "linear")


@pytest.mark.parametrize(
    "names",
    [
        "err_minus,err_plus",
        "e_L,E_L",
        "L_lo,L_hi",
        "err_low,err_up",
        "-err,+err",
        "err-,err+",
        "L_err_m,L_err_p",
        "errl,erru",
        "-,+",
        "lower error,upper error",
        "Lerr_neg,Lerr_pos",
        "sigma_down,sigma_up",
        "dL-,dL+",
        "L_errlo,L_errhi",
        "err (-),err (+)",
        "eLm,eLp",
        "L_uncl,L_uncr",
        "minus,plus",
        "errm,errp",
        "-1σ,+1σ",
        "L_merr,L_perr",
        "L_lerr,L_uerr",
        "err_l,err_h",
        "e-,e+",
        "err- (erg/s),err+ (erg/s)",
        "err_L_-,err_L_+",
        "-dL,+dL",
        "el_L,eu_L",
        "em_L,ep_L",
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_two_sides_in_either_order(read, check, names, order):
    sides = list(zip(names.split(","), (ERG_S / 10, ERG_S / 4), strict=True))[::order]
    check(read(table(("t", DAYS), ("L", ERG_S), *sides)), "pair")


@pytest.mark.parametrize(
    "names", ["L_lo,L_hi", "lower,upper", "Lmin,Lmax", "L_16,L_84", "lower_limit,upper_limit", "b_L,B_L"]
)
@pytest.mark.parametrize("form", [np.array, np.log10])
def test_bounds(read, check, names, form):
    low, high = names.split(",")
    check(
        read(table(("t", DAYS), ("L", form(ERG_S)), (high, form(ERG_S * 1.25)), (low, form(ERG_S * 0.9)))),
        "pair",
    )


def test_signs_tell_the_sides(read, check):
    check(read(table(("t", DAYS), ("L", ERG_S), ("err1", ERG_S / 4), ("err2", -ERG_S / 10))), "pair")


def test_plus_in_magnitudes_is_fainter(read, check):
    check(read(table(("t", DAYS), ("Mbol", MAG), ("err_plus", 0.25), ("err_minus", 0.5))), "dex pair")
    check(read(table(("t", DAYS), ("Mbol", MAG), ("e_Mbol", 0.25))))
    check(read(table(("t", DAYS), ("Mbol", MAG), ("mag_err", 0.25))))


@pytest.mark.parametrize(
    "others",
    [
        [("T", 5000), ("err", 200), ("R", 1e15), ("err", 1e14)],
        [("T_BB (K)", 5000), ("e_T", 200), ("R_BB (cm)", 1e15), ("e_R", 1e14)],
        [("logT", 3.7), ("logT_err", 0.03), ("logR", 15), ("logR_err", 0.04)],
        [("Teff", 5000), ("Teff_lo", 4900), ("Teff_hi", 5200), ("v (km/s)", 6e4), ("dv (km/s)", 5e3)],
        [("T (10^3 K)", 5), ("dT", 0.2), ("t_err", 0.01)],
        [("Epoch", [1, 2, 3]), ("Telescope", "Swope"), ("Ref.", "1,2"), ("N_bands", 5), ("chi2", 1.2)],
        [("exposure time (s)", 300), ("D_L (Mpc)", 40.7), ("z", 0.0098), ("E(B-V)", 0.1), ("t_exp (s)", 60)],
        [("g", 17.4), ("g_err", 0.02), ("r", 17.5), ("r_err", 0.03), ("H", 18), ("e_H", 0.2)],
        [("t_start", DAYS - 0.1), ("t_end", DAYS + 0.1), ("t_min", DAYS - 0.2), ("t_max", DAYS + 0.2)],
        [("L_X (erg/s)", 1e39), ("L_X_err", 1e38), ("L_opt", ERG_S / 2), ("L_opt_err", 1e40)],
        [("model", "A"), ("id", [1, 2, 3]), ("comment", ["", "good seeing", ""]), ("T_limit", [0, 0, 1])],
    ],
    ids=lambda others: others[0][0],
)
@pytest.mark.parametrize("before", [True, False])
def test_other_columns_and_their_errors_are_left_alone(read, check, others, before):
    ours = [("logL", LOG), ("err", DEX)]
    check(read(table(("t", DAYS), *(others + ours if before else ours + others))))


@pytest.mark.parametrize(
    ("name", "marks"),
    spellings(
        ("upper_limit|UL|is_limit|limit|uplim|isUpperLimit|lim_flag|nondetection|upper|L_lim", [0, 0, 1]),
        ("Upper limit?|upperlimit|is_upper", ["False", "FALSE", "true"]),
        ("limit", ["no", "", "yes"]),
        ("detected|detection|is_det", [1, 1, 0]),
        ("l_logL|flag|sign|limit", ["", "", "<"]),
        ("type|flag|note", ["detection", "detection", "upper limit"]),
        ("flag|comment", ["", "", "UL"]),
        ("flag", ["D", "D", "U"]),
    ),
)
def test_limit_flags(read, check, name, marks):
    check(read(table(("t", DAYS), ("logL", LOG), ("err", [0.1, 0.1, "nan"]), (name, marks))), limit=True)


def test_limits_in_a_column_of_their_own(read, check):
    columns = ("L", [8e41, 4e41, ""]), ("L_err", [8e40, 4e40, ""]), ("L upper limit", ["", "", 1e41])
    check(read(table(("t", DAYS), *columns)), "linear", limit=True)


def test_a_limit_in_magnitudes_is_greater_than(read, check):
    values = [*map(str, MAG[:2]), f">{MAG[2]}"]
    check(read(table(("t", DAYS), ("Mbol", values), ("err", [0.25, 0.25, ""]))), limit=True)
