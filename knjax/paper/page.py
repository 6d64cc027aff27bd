"""The page of figures and numbers, and the numbers again for programs to read."""

import base64
import json
import math
import re
from collections import Counter
from itertools import groupby, zip_longest
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from knjax.paper.verdicts import Row, written

FORMAT_VERSION = 1


def write_page(
    path: Path, rows: dict[str, list[Row]], figures: list[tuple[Path, str]], settings: dict[str, Any]
) -> None:
    """One file that holds its own images. `rows` has the table of each start, and `figures` the captions."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("knjax.paper"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"written": written, "symbols": _with_subscripts}
    lines = zip_longest(*rows.values())  # only the paper's start has spectra
    page = environment.get_template("paper.html").render(
        topics=[(topic, list(group)) for topic, group in groupby(lines, lambda line: line[0].topic)],
        merger="merger" in rows,
        verdicts=Counter(row.verdict for row in rows["paper"]),
        figures=[(base64.b64encode(file.read_bytes()).decode(), caption) for file, caption in figures],
        **settings,
    )
    path.write_text(page, encoding="utf-8")


def write_numbers(path: Path, rows: dict[str, list[Row]], settings: dict[str, Any]) -> None:
    """The table of each start as JSON."""
    write_json(
        path,
        {"format": "knjax-paper", "format_version": FORMAT_VERSION, **settings}
        | {"starts": {start: [_record(row) for row in table] for start, table in rows.items()}},
    )


def write_json(path: Path, contents: dict[str, Any]) -> None:
    """Indented JSON, with each innermost list or object on one line."""
    text = json.dumps(contents, indent=1, ensure_ascii=False, allow_nan=False)
    text = re.sub(r"\[[^][{}]*\]|\{[^][{}]*\}", lambda found: re.sub(r"\n *", " ", found[0]), text)
    path.write_text(text + "\n", encoding="utf-8")


def _record(row: Row) -> dict[str, Any]:
    value, error = (None if math.isnan(x) else x for x in row.ours)
    names = {"topic": row.topic, "quantity": row.quantity, "paper": row.paper.text}
    return names | {"allowed": row.paper.allowed, "value": value, "error": error, "verdict": row.verdict}


def _with_subscripts(text: str) -> Markup:
    return Markup(re.sub(r"_([a-z0-9]+)", r"<sub>\1</sub>", str(escape(text))))
