"""The whole paper from one call: run its models, measure its numbers, draw its figures."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from knjax.ejecta.parameters import require_count
from knjax.errors import KnjaxWarning
from knjax.files import PathLike, check_writable, staged, versions
from knjax.paper.claims import measure_claims
from knjax.paper.figures import Plate, plates
from knjax.paper.figures.style import save
from knjax.paper.page import write_json, write_numbers, write_page
from knjax.paper.runs import CONSTANT, POWER_LAW, SHAPES, Plan, share, simulate_models, simulate_spectra
from knjax.paper.spectral_claims import measure_spectral_claims
from knjax.paper.study import Study
from knjax.paper.verdicts import Row
from knjax.prescription import shipped
from knjax.prescription.recipe import fit_family

PACKETS = 3_000_000
# With fewer, the faintest bin of R = 6 is too often empty.
QUICK_PACKETS = 200_000


def reproduce(
    folder: PathLike,
    *,
    quick: bool = False,
    both_starts: bool = False,
    packets: int | None = None,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> list[Row]:
    """Write paper.html, numbers.json and figures/ in `folder`, and return the numbers for the paper's start.

    Runs are kept there in runs/, and a second call makes only those that are missing. `packets` is for an
    ordinary run; unless `quick`, the central ones get four times as many. With `both_starts` the models are
    also heated since the merger, and the prescription's coefficients are written to coefficients.json.
    """
    if packets is None:
        packets = QUICK_PACKETS if quick else PACKETS
    packets, seed = require_count("packets", packets, QUICK_PACKETS, 1e12), require_count("seed", seed, 0)
    plan = Plan(Path(folder), packets, seed, quick)
    check_writable(plan.out / "figures", folder=True)
    for name in ("paper.html", "numbers.json", "coefficients.json"):
        check_writable(plan.out / name)

    starts = ["paper", "merger"] if both_starts else ["paper"]
    costs = np.array([*(1.0 for _ in starts), 0.1, 0.1])
    steps = [share(progress or (lambda done: None), costs, index) for index in range(costs.size)]
    studies = {
        start: Study(simulate_models(plan, start, step)) for start, step in zip(starts, steps, strict=False)
    }
    with_spectra = simulate_spectra(plan, steps[-2])

    flags = f"{' --quick' * quick}{' --both-starts' * both_starts} --packets {packets} --seed {seed}"
    draws = 20 if quick else 100
    settings = {"command": f"knjax reproduce{flags}", "quick": quick, "draws": draws, **versions()}
    with staged(plan.out) as stage, staged(plan.out / "figures") as pictures, warnings.catch_warnings():
        # The table says so itself where a curve lacks a feature.
        warnings.filterwarnings("ignore", ".*so the result is NaN", KnjaxWarning)
        resampled = {start: study.resampled(draws) for start, study in studies.items()}
        rows = {start: measure_claims(study) for start, study in resampled.items()}
        figures = _draw(plates(studies["paper"], resampled["paper"], with_spectra), pictures, steps[-1])
        rows["paper"] += measure_spectral_claims(with_spectra[0], draws)
        if both_starts:
            write_json(stage / "coefficients.json", _coefficients(studies, settings))
        write_numbers(stage / "numbers.json", rows, settings)
        write_page(stage / "paper.html", rows, figures, settings)
    return rows["paper"]


def _draw(plates: list[Plate], folder: Path, progress: Callable[[float], None]) -> list[tuple[Path, str]]:
    figures = []
    for number, plate in enumerate(plates, 1):
        path = folder / f"{number:02d}-{plate.name}.png"
        save(plate.draw(), path)
        figures.append((path, plate.caption))
        progress(number / len(plates))
    return figures


def _coefficients(studies: dict[str, Study], settings: dict[str, Any]) -> dict[str, Any]:
    """The contents of knjax/prescription/data/coefficients.json."""
    families = {
        start: {
            geometry: {
                profile: fit_family([m.table for m in study.family(geometry, profile)], study.sphere(profile))
                for profile in (POWER_LAW, CONSTANT)
            }
            for geometry in SHAPES
        }
        for start, study in studies.items()
    }
    return {"format_version": shipped.FORMAT_VERSION, "recipe": settings, "families": families}
