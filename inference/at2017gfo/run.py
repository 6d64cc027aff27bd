"""AT2017gfo under each geometry and both bolometric curves. Delete work/ to fit afresh."""

import json
import shutil
import warnings
from pathlib import Path

import knjax
from knjax.cli.runtime import start_jax
from knjax.report.labels import rounded

HERE = Path(__file__).parent
CURVES = ("at2017gfo", "at2017gfo-waxman")
# SMC gives each fit's evidence along with it, and weighs the cone's modes.
MODELS = {name: {"geometry": name, "sampler": "smc"} for name in ("sphere", "ellipsoid", "torus", "cone")}
VARIANTS = {
    "default": {},
    "vlbi": {"priors": {"inclination_deg": "uniform(19, 25)"}},
    "free-heating": {"priors": {"sigma1": "uniform(-1.5, -1)", "sigma2": "uniform(-2, -0.5)"}},
}
COLUMNS = ("mass_msun", "kappa", "beta", "tau_e", "shape", "inclination_deg", "scatter_dex")


def summary_of(curve, name, settings):
    folder = HERE / "work" / curve / name
    if not (folder / "summary.json").exists():
        knjax.save_fit(knjax.fit(curve, **settings), folder)
    return json.loads((folder / "summary.json").read_text())


def cell(rows, name):
    found = [rows[key] for key in (name, f"{name}_blue", f"{name}_red") if key in rows]
    return "; ".join("{} ({}–{})".format(*rounded(row)) for row in found)


def report(curve, models):
    print(
        f"\n## {curve}\n\n| model | {' | '.join(COLUMNS)} | worst R-hat |\n|{' --- |' * (len(COLUMNS) + 2)}"
    )
    summaries = {name: summary_of(curve, name, settings) for name, settings in models.items()}
    for name, summary in summaries.items():
        rows = summary["parameters"]
        worst = max(row["r_hat"] for row in rows.values())
        print(f"| {name} | {' | '.join(cell(rows, column) for column in COLUMNS)} | {worst:.3f} |")

    ranked = HERE / "work" / curve / "comparison.json"
    if not ranked.exists():
        ranked.write_text(json.dumps(knjax.compare({name: ranked.parent / name for name in MODELS})))
    comparison = json.loads(ranked.read_text())
    print("\n| model | ln evidence | elpd_loo, from the best |\n| --- | --- | --- |")
    for row in comparison["fits"]:
        evidence, gap = (
            f"{row[key]:.2f} ± {row[key + '_error']:.2f}" for key in ("log_evidence", "elpd_difference")
        )
        print(f"| {row['name']} | {evidence} | {gap} |")
    print("", comparison["verdict"], *comparison["warnings"], sep="\n")
    for name, summary in summaries.items():
        print(*(f"{name}: {warning}" for warning in summary["warnings"]), sep="\n")


start_jax()
warnings.simplefilter("ignore", knjax.KnjaxWarning)  # they are printed with the results
report(CURVES[0], VARIANTS | MODELS)
report(CURVES[1], MODELS)
shutil.copy(HERE / "work/at2017gfo/default/light_curve.png", HERE.parents[1] / "docs/figures/at2017gfo.png")
shutil.copy(HERE / "work/at2017gfo/default/corner.png", HERE)
