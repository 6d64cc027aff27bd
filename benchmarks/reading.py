"""How the reader's time and memory grow with the rows, and how long `knjax inspect` takes to answer.

Run on Linux: python benchmarks/reading.py [csv] [latex] [ecsv] [fits] [votable] [xlsx] [photometry]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
from astropy.table import Table

SIZES = (20, 10_000, 100_000)
FORMATS = {
    "csv": "ascii.csv",
    "latex": "ascii.latex",
    "ecsv": "ascii.ecsv",
    "fits": "fits",
    "votable": "votable",
    "xlsx": None,
    "photometry": "ascii.csv",
}
# The small file loads the libraries, so that only the reading of the large one is counted.
MEASURE = """
import re, sys, time, knjax
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1e3
knjax.read_light_curve(sys.argv[1])
start, before = time.process_time(), peak()
knjax.read_light_curve(sys.argv[2])
print(time.process_time() - start, peak() - before)
"""


def write(path: Path, kind: str, rows: int) -> Path:
    """A fading curve in hours and watts, so that units are converted too."""
    hours = np.geomspace(10, 400, rows)
    table = Table({"t (h)": hours, "L (W)": 1e36 / hours, "L_err": 1e35 / hours})
    if kind == "photometry":
        bands = np.resize(["g", "r", "i", "z"], rows)
        table = Table({"t (h)": hours, "band": bands, "mag": 17 + hours / 50, "err": hours / 1000})
    if FORMATS[kind]:
        table.write(path, format=FORMATS[kind], overwrite=True)
        return path
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [table.colnames, *table.as_array().tolist()]:
        sheet.append(row)
    book.save(path)
    return path


def run(*arguments: object) -> tuple[float, str]:
    """The wall seconds and the output of Python in a process of its own."""
    start = time.perf_counter()
    output = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, check=True, text=True
    )
    return time.perf_counter() - start, output.stdout


def main() -> None:
    print("format     inspect, 20 rows   CPU and memory at 1e4 rows   at 1e5 rows        ratios")
    with tempfile.TemporaryDirectory() as folder:
        for kind in sys.argv[1:] or FORMATS:
            small, *large = (write(Path(folder) / f"{rows}.{kind}", kind, rows) for rows in SIZES)
            answer, _ = run("-m", "knjax", "inspect", small)
            costs = np.array([run("-c", MEASURE, small, path)[1].split() for path in large], float)
            cells = "".join(f"{seconds:14.2f} s {megabytes:4.0f} MB" for seconds, megabytes in costs)
            print(f"{kind:10} {answer:6.2f} s      {cells}   {(costs[1] / costs[0]).round(1)}")


if __name__ == "__main__":
    main()
