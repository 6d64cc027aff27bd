"""How the reader's time and memory grow with the rows, and how long `knjax inspect` takes to answer.

Run: python benchmarks/reading.py [csv] [latex] [ecsv] [fits] [votable] [xlsx]
"""

import os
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
}


def write(path: Path, kind: str, rows: int) -> None:
    """A fading curve in hours and watts, so that units are converted too."""
    hours = np.geomspace(10, 400, rows)
    table = Table({"t (h)": hours, "L (W)": 1e36 / hours, "L_err": 1e35 / hours})
    if FORMATS[kind]:
        table.write(path, format=FORMATS[kind], overwrite=True)
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [table.colnames, *table.as_array().tolist()]:
        sheet.append(row)
    book.save(path)


def inspect(path: Path) -> np.ndarray:
    """The wall seconds, CPU seconds and peak megabytes of `knjax inspect` in a process of its own."""
    script = (
        "import sys, knjax.cli; knjax.cli.main(standalone_mode=False);"
        "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    )
    start, before = time.perf_counter(), os.times()
    output = subprocess.check_output(
        [sys.executable, "-c", script, "inspect", path], stderr=subprocess.DEVNULL
    )
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return np.array([time.perf_counter() - start, cpu, int(output.split()[-1]) / 1e3])


def main() -> None:
    print("format   rows     wall s  CPU s  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for kind in sys.argv[1:] or FORMATS:
            path, costs = Path(folder) / f"curve.{kind}", []
            for rows in SIZES:
                write(path, kind, rows)
                costs.append(inspect(path))
                print(f"{kind:8} {rows:<8} {costs[-1][0]:6.2f} {costs[-1][1]:6.2f} {costs[-1][2]:8.0f}")
            _, cpu, memory = (costs[2] - costs[0]) / (costs[1] - costs[0])
            print(
                f"  ten times the rows, beyond start-up: {cpu:.1f} times the CPU, {memory:.1f} times the memory"
            )


if __name__ == "__main__":
    main()
