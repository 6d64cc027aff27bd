"""One light curve as people type, save and publish it."""

import pytest

from knjax import InputError

PLAIN = "time_days,log10_luminosity,error_dex\n0.5,41.903,0.1\n1.5,41.602,0.1\n4,41.000,0.1\n"
HEADER, ROWS = PLAIN.split("\n", 1)
SPACED = ROWS.replace(",", " ")

SAME_AS_PLAIN = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "doubled tabs": HEADER.replace(",", "\t") + "\n" + ROWS.replace(",", "\t\t"),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 't,logL,err\n"0,5","41,903","0,1"\n"1,5","41,602","0,1"\n4,"41,0","0,1"\n',
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in PLAIN.split()),
    "trailing separator": PLAIN.replace("\n", ",\n") + ",,,\n",
    "leading separator": "".join(f",{line}\n" for line in PLAIN.split()),
    "old Mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "unsorted with gaps": f"{HEADER}\n\n4,41,0.1\n  \n0.5,41.903,0.1\n,,\n1.5,41.602,0.1\n",
    "titles": f"sep=,\nTable 3, from Smartt 2017\nDistance,40,Mpc\nExported,2024-01-31\n\n{PLAIN}\n"
    "Note: at 40 Mpc.\n",
    "title of the same width": f"Time and luminosity\nt logL err\n{SPACED}Table 2 of Smartt et al. 2017\n",
    "footer that names the columns": f"{PLAIN}Time in days, luminosity in erg/s, error\n",
    "comments": f"# time vs luminosity\n# t logL err\n# -----\n# by eye\n{SPACED}# 5 40.8 0.1\n",
    "other comment marks": f"% a remark\n! another\n// t logL err\n{SPACED}",
    "header with commas over spaces": f"# Columns: time (days), log10 L (erg/s), error (dex)\n{SPACED}",
    "spaces within names": f"# Time (days) log L (erg/s) err (dex)\n{SPACED}",
    "phrases parted by two spaces": f"Days since merger  Log bolometric luminosity  Error in dex\n{SPACED}",
    "a line for each column": "# Column 1: time [d]\n# Column 2: log10 L [erg/s]\n# Column 3: error\n"
    f"{SPACED}",
    "numbered columns": f"t,logL,err\n(d),(erg/s),(dex)\n(1),(2),(3)\n{ROWS}",
    "units below": "Time,log L,error\nh,erg/s,dex\n12,41.903,0.1\n36,41.602,0.1\n96,41,0.1\n",
    "names over three lines": f"Rest-frame,Log,Error\nphase,luminosity,\n(d),(erg/s),(dex)\n{ROWS}",
    "group names above": f"Epoch,Bolometric,\n{PLAIN}",
    "group over value and error": f"Time,log L,\n(d),value,error\n{ROWS}",
    "totals": f"name,{HEADER}\na,0.5,41.903,0.1\nb,1.5,41.602,0.1\nc,4,41,0.1\nMean,2,41.5,0.1\n",
    "a caption that mentions hours": f"# First seen 11 hours after the merger\nt,logL,err\n{ROWS}",
    "wrapped headings": '"Time\n(hours)","log L\n(erg/s)",err\n12,41.903,0.1\n36,41.602,0.1\n96,41,0.1\n',
    "a column of units": "t,unit,logL,err\n12,h,41.903,0.1\n1.5,d,41.602,0.1\n4,d,41,0.1\n",
    "spaces within cells": "UT Date phase site logL err\n2017 Aug 18.0 0.5 Swope 41.903 0.1\n"
    "2017 Aug 19.0 1.5 ESO NTT 41.602 0.1\n2017 Aug 21.5 4 VLT 41 0.1\n",
    "a heading with a hash": "t, run #, logL, err\n0.5, #1, 41.903, 0.1\n1.5, #1, 41.602, 0.1\n"
    "4, #2, 41, 0.1\n",
    "sparse columns first": "g,r,t,logL,err\n,,0.5,41.903,0.1\n17,18,1.5,41.602,0.1\n18,19,4,41,0.1\n",
    "a long preamble": f"{HEADER}\n" + "# a remark\n" * 150 + ROWS,
    "header again": f"{HEADER}\n0.5,41.903,0.1\n{HEADER}\n1.5,41.602,0.1\n4,41,0.1\n",
    "markdown": "```\n| t | log L | err |\n|---|:-:|--:|\n| 0.5 | 41.903 | 0.1 |\n| 1.5 | 41.602 | 0.1 |\n"
    "| 4 | 41 | 0.1 |\n```\n",
    "printed frame": "   t    logL  err\n0  0.5  41.903  0.1\n1  1.5  41.602  0.1\n2  4.0  41.000  0.1\n",
    "saved frame": ",t,logL,err\n0,0.5,41.903,0.1\n1,1.5,41.602,0.1\n2,4,41,0.1\n",
    "remarks": "t logL err ref\n0.5 41.903 0.1 Smartt et al. 2017\n1.5 41.602 0.1 this work\n"
    "4 41 0.1 Drout\n",
    "comments after rows": "t logL err\n0.5 41.903 0.1 # Swope, 2 bands\n1.5 41.602 0.1\n4 41 0.1 # NTT\n",
    "reversed": "err,logL,t\n0.1,41.903,0.5\n0.1,41.602,1.5\n0.1,41,4\n",
    "error before the value": "t,err_dex,logL\n0.5,0.1,41.903\n1.5,0.1,41.602\n4,0.1,41\n",
    "plus-minus": "t logL\n0.5 41.903 ± 0.1\n1.5 41.602 +/- 0.1\n4 41.0+-0.1\n",
    "plus-minus between named columns": "t logL err\n0.5 41.903 +/- 0.1\n1.5 41.602 +/- 0.1\n"
    "4 41.0 +/- 0.1\n",
    "brackets": "t logL\n+0.5 41.903(100)\n+1.5 41.602 (0.100)\n+4 41.0(1)\n",
    "units in the cells": "t,logL,err\n12 h,41.903,±0.1\n+1.5d,41.602,±0.1\n4 days,41,±0.1\n",
    "thousands": 't (s),logL,err\n"43,200.0",41.903,0.1\n"129,600",41.602,0.1\n"345,600",41,0.1\n',
    "Fortran": "t logL err\n5.0D-01 4.1903D+01 1.0D-01\n1.5D+00 4.1602D+01 1.0D-01\n"
    "4.0D+00 4.1D+01 1.0D-01\n",
    "days and dates": "MJD,phase,logL,err\n57983,0.5,41.903,0.1\n57984,1.5,41.602,0.1\n57986.5,4,41,0.1\n",
    "both frames": "t_obs,t_rest,logL,err\n0.55,0.5,41.903,0.1\n1.65,1.5,41.602,0.1\n4.4,4,41,0.1\n",
    "date and clock": "date time phase logL err\n2017-08-18 00:00 0.5 41.903 0.1\n"
    "2017-08-19 00:00 1.5 41.602 0.1\n"
    "2017-08-21 12:00 4 41 0.1\n",
    "IPAC": "\\note = 'x'\n|   t  |  logL  |  err |\n|double| double |double|\n|   h  |        | dex  |\n"
    "   12    41.903   0.1\n   36    41.602   0.1\n   96    41.000   0.1\n",
}


@pytest.mark.parametrize("layout", SAME_AS_PLAIN)
def test_layouts(read, check, layout):
    check(read(SAME_AS_PLAIN[layout].encode()))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
)
def test_encodings(read, check, encoding):
    text = "Dráha\r\nt;log L\r\n0,5;41,903 ± 0,1\r\n1,5;41,602 ± 0,1\r\n4;41,0 ± 0,1\r\n"
    check(read(text.encode(encoding)))


@pytest.mark.parametrize(
    "cell",
    [
        "8e41 +2e41 -8e40",
        "8e41 (+2e41/-8e40)",
        "(8 -0.8 +2)e41",
        r"$8.0^{+2.0}_{-0.8}\times10^{41}$",
        r"$\left(8.0_{-0.8}^{+2.0}\right) \cdot 10^{41}$",
        r"${8.0}_{-0.8}^{+2.0}$ x 10^41",
        "(8.0 +2.0 −0.8) × 10⁴¹",
        r"$8\times10^{41}{}^{+2\times10^{41}}_{-8\times10^{40}}$",
    ],
)
def test_two_sides_in_a_cell(read, check, cell):
    check(read(f"t\tL\n0.5\t{cell}\n1.5\t4e41 +1e41 -4e40\n4\t1e41 +2.5e40 -1e40\n"), "pair")


@pytest.mark.parametrize(
    "cell",
    [
        "8e41 ± 8e40",
        "(8 ± 0.8)e41",
        r"8 \pm 0.8 \times 10^{41}",
        "8.0(8)e41",
        "8 +or- 0.8 x 10^41",
        "8e41 ± 10%",
    ],
)
def test_one_error_in_a_cell(read, check, cell):
    check(read(f"t,L\n0.5,{cell}\n1.5,4e41+/-4e40\n4,1e41+/-1e40\n"), "linear")


@pytest.mark.parametrize("header", ["t logL", "t logL plus minus", "t logL err"])
def test_signed_errors_between_spaces(read, check, header):
    rows = "0.5 41.903 +0.2 -0.1\n1.5 41.602 +0.2 -0.1\n4 41 +0.2 -0.1\n"
    check(read(f"{header}\n{rows.replace(' -', '/-') if 'err' in header else rows}"), "dex pair")


@pytest.mark.parametrize(
    "row",
    ["4 <41", "4 < 41.0 ...", "4 ≤41 0.3", "4 41 -- upper limit", "4 41 0.1 # upper limit", "4 $<$41 -"],
)
def test_limits_in_rows(read, check, row):
    check(read(f"t logL err\n0.5 41.903 0.1\n1.5 41.602 0.1\n{row}\n"), limit=True)


def test_blanks_in_fixed_widths_keep_their_place(read, check):
    text = """
        t     T      logL    err
        0.5   9000   41.903  0.1
        1.5          41.602  0.1
        4     3000   41.000  0.1
        """
    check(read(text))


def test_units_under_some_names_only(read, check):
    text = """
        # t     L               err
        # (h)   (10^41 erg/s)
          12    8               0.8
          36    4               0.4
          96    1               0.1
        """
    check(read(text), "linear", warning="taken as hours")


def test_signs_and_factors_on_a_line_of_their_own(read, check):
    rows = "0.5,8,2,0.8\n1.5,4,1,0.4\n4,1,0.25,0.1\n"
    check(read(f"t,L (1e41 erg/s),error,\n,,+,-\n{rows}"), "pair")
    check(read(f"t,L,err+,err-\nd,1e41,1e41,1e41\n{rows}"), "pair")


def test_a_unit_is_enough_for_a_table_without_names(read, check):
    check(read("0.5 8 0.8\n1.5 4 0.4\n4 1 0.1\n", luminosity_unit="1e41 erg/s"), "linear", warning="order")


@pytest.mark.parametrize(
    "comment", ["# time: h", "# hours dex", "# Phases are given in hr; the run took 10 days."]
)
def test_a_unit_of_time_in_a_comment(read, check, comment):
    text = f"# t logL err\n{comment}\n12 41.903 0.1\n36 41.602 0.1\n96 41 0.1\n"
    check(read(text), warning="taken as hours")


def test_a_row_that_happens_to_count_is_data(read):
    assert len(read("t,L (1e41 erg/s)\n1,2\n2,1\n")) == 2
    assert len(read("t,L (1e41 erg/s),err\n0.5,4,1\n1,2,3\n")) == 2


def test_units_in_the_comments(read, check):
    text = "# Times are in hours, and L in units of 10^41 erg/s.\nt L err\n12 8 .8\n36 4 .4\n96 1 .1\n"
    check(read(text), "linear", warning="taken as hours")


@pytest.mark.parametrize("header", ["", "x y dy\n", "Kilonova light curve\n", "# bolometric light curve\n"])
def test_without_names_the_order_and_sizes_decide(read, check, header):
    check(read(header + SPACED), warning="by their order and size")
    check(read(f"{header}.5 8e41 8e40\n1.5 4e41 4e40\n4 1e41 1e40\n"), "linear", warning="by their order")


DELUXETABLE = r"""
    \begin{deluxetable*}{cccc}[t]
    \tablecaption{Blackbody fits at 40 Mpc \& $z=0.0098$\label{tab:bb}}
    \tablewidth{0pt}
    \tablehead{
    \colhead{Phase\tablenotemark{a}} & \colhead{$T_{\rm BB}$} & \colhead{$L_{\rm bol}$} & \colhead{Ref.} \\
    \colhead{(days)} & \colhead{(K)} & \colhead{($10^{41}$ erg s$^{-1}$)} & \colhead{}
    }
    \colnumbers
    \startdata
    \cutinhead{Early times}
    $+0.5$ & $9400\pm700$ & $8.0^{+2.0}_{-0.8}$ & 1, 2 \\ % 0.6 & 1 & 1 \\
    \phn1.5 & $5500\pm300$ &
        $4.0\substack{+1.0 \\ -0.4}$ & \citet{a17} \\[2pt]
    3.0 & 3000 & \nodata & 2 \\
    4.0 & \nodata & $\lesssim 1.0$ & 3
    \enddata
    \tablenotetext{a}{Since the merger.}
    \tablecomments{Errors are $1\sigma$, 68\%.}
    \end{deluxetable*}
    """


def test_deluxetable(read, check):
    check(read(DELUXETABLE), "pair", limit=True, warning="Skipped line 14: no luminosity")


@pytest.mark.parametrize(
    ("head", "between"),
    [
        (r"$t$ [d] & $\log_{10}(L/\mathrm{erg\,s^{-1}})$", r"$\pm$"),
        (r"\textbf{Time} & \multicolumn{2}{c}{$\log L$}", "&"),
        (r"\multirow{2}{*}{Time} & \multicolumn{2}{c}{$\log L$} \\ \cmidrule(lr){2-3} & value & error", "&"),
        (r"Time & \multicolumn{3}{c}{$\log L$}", r"& $\pm$ &"),
    ],
)
def test_tabular(read, check, head, between):
    rows = "".join(
        rf"{t} & {value} {between} 0.1 \\ \hline" "\n" for t, value in ((0.5, 41.903), (1.5, 41.602), (4, 41))
    )
    check(
        read(rf"\begin{{tabular}}{{@{{}}lr@{{$\pm$}}l}} \toprule {head} \\ \midrule {rows} \end{{tabular}}")
    )
    check(read(f"{head} \\\\\n{rows}"))


def test_the_light_curve_among_the_tables_of_a_paper(read, check):
    log = r"\begin{tabular}{ccc} MJD & g & r \\ 57983 & 17.4 & 17.5 \\ \end{tabular}"
    check(read(log + DELUXETABLE), "pair", limit=True, warning="Skipped")
    with pytest.raises(InputError, match=r"several tables.*--table"):
        read(DELUXETABLE * 2)


MRT = """
    Title: A kilonova
    Authors: The observers
    Table: Bolometric light curve
    ================================================================================
    Byte-by-byte Description of file: table2.txt
    --------------------------------------------------------------------------------
       Bytes Format Units     Label     Explanations
    --------------------------------------------------------------------------------
       1-  4 F4.1   h         Delay     Rest-frame time since the merger
           6 A1     ---     l_Lbol      Limit flag on Lbol
       7- 12 F6.3   {unit}    Lbol      Bolometric luminosity
      14- 17 F4.2   {unit}  E_Lbol      ? Upper uncertainty in Lbol
      19- 22 F4.2   {unit}  e_Lbol      ? Lower uncertainty in Lbol
          24 A1     ---     l_Teff      Limit flag on Teff
      25- 28 I4     K         Teff      Temperature
      30- 32 I3     K       e_Teff      ? Uncertainty in Teff
    --------------------------------------------------------------------------------
    Note (1): For 40 Mpc.
    --------------------------------------------------------------------------------
    12.0  {} <9400
    36.0  {}  5500 300
    96.0 <{}            3000 200
    """


def test_machine_readable_table(read, check):
    linear = MRT.format(" 8.000 2.00 0.80", " 4.000 1.00 0.40", " 1.000", unit="10+34W")
    check(read(linear), "pair", limit=True)
    logarithmic = MRT.format("41.903 0.20 0.10", "41.602 0.20 0.10", "41.000", unit="[10-7W]")
    check(read(logarithmic), "dex pair", limit=True)
    assert "Skipped line 21" in read(logarithmic.replace("41.602", "      ")).warnings[0]
    with pytest.raises(InputError, match="cut off"):
        read(linear[: linear.rindex("1.000") + 2])


def test_a_journal_s_own_text_table(read, check):
    text = (
        "Table 2\nBolometric Light Curve\n\nPhase^a\tT\tlog L_bol\t\n(days)\t(K)\t(erg s^-1)\t\n"
        "0.5\t9400 +or- 700\t41.903 +or- 0.1\t\n1.5\tcdots\t41.602 +or- 0.1\t\n4\t3000\t<41.0\t\n\nNote.\n"
        "^a Days.\n"
    )
    check(read(text), limit=True)
