"""What a spherical fit gets wrong, and how well a fit tells inclination from tau_e. Run it again to resume.

The mocks come from the transport, and carry error bars but no added noise, so that a miss is a bias.
"""

import json
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import knjax
from knjax.cli.runtime import start_jax
from knjax.files import atomic
from knjax.report.labels import label, rounded
from knjax.report.style import log_axis
from knjax.transport import physical_curve, simulate_grid

HERE = Path(__file__).parent
MASS, KAPPA, BETA, TAU_E = 0.03, 1.0, 0.1, 10.0
SHAPES = (0.25, 0.5, 1.0, 2.0, 4.0)
ANGLES = (10, 32, 60, 85)
ERROR_DEX = 0.03
FITS = {
    "sphere": lambda shape: {"geometry": "sphere", "fix": {"beta": BETA}},
    "known shape": lambda shape: {"fix": {"beta": BETA, "shape": shape}},
    "known shape, free heating": lambda shape: {
        "fix": {"beta": BETA, "shape": shape},
        "priors": {"sigma1": "uniform(-1.5, -1)", "sigma2": "uniform(-2, -0.5)"},
    },
    "free shape": lambda shape: {"fix": {"beta": BETA}, "sampler": "smc"},  # oblate and prolate are two modes
}


def mock(shape, angle):
    """20 points from 0.3 to 25 days."""
    curve = physical_curve(tables[shape], mass_msun=MASS, kappa=KAPPA, inclination_deg=angle)
    days, light = curve.time_days.values[10:50:2], curve.log10_luminosity.values[10:50:2]
    errors = np.full(len(days), ERROR_DEX)
    return knjax.LightCurve(days, light, errors, errors, days < 0)


def fitted(kind, shape, angle):
    path = HERE / "work" / "fits" / f"{kind}-{shape}-{angle}.json"
    if not path.exists():
        result = knjax.fit(mock(shape, angle), draws=400, **FITS[kind](shape))
        residuals = result.data.log10_luminosity - result.tree["model"]["median_at_points"].values
        with atomic(path) as scratch:
            scratch.write_text(json.dumps(result.summary | {"worst_dex": np.abs(residuals).max()}))
    return json.loads(path.read_text())


def ratios(name, truth):
    return [
        [fitted("sphere", shape, angle)["parameters"][name]["median"] / truth for angle in ANGLES]
        for shape in SHAPES
    ]


def table(title, rows):
    print(
        f"\n{title}\n\n| R | {' | '.join(f'{angle}°' for angle in ANGLES)} |\n|{' --- |' * (len(ANGLES) + 1)}"
    )
    for shape, row in zip(SHAPES, rows, strict=True):
        print(f"| {shape:g} | {' | '.join(f'{value:.2f}' for value in row)} |")


start_jax()
warnings.simplefilter("ignore", knjax.KnjaxWarning)  # the table below gives R-hat
models = [(knjax.Ellipsoid(shape, BETA), knjax.RProcessHeating(TAU_E)) for shape in SHAPES]
tables = dict(zip(SHAPES, simulate_grid(models, HERE / "work" / "transport", packets=5_000_000), strict=True))

figure = Figure((9, 3.2), layout="constrained")
truths = {"mass_msun": MASS, "kappa_over_beta": KAPPA / BETA, "tau_e": TAU_E}
for axes, (name, truth) in zip(figure.subplots(1, 3), truths.items(), strict=True):
    table(f"{name}: the sphere's median over the truth", ratios(name, truth))
    axes.plot(ANGLES, np.transpose(ratios(name, truth)), "o-", label=[f"R = {shape:g}" for shape in SHAPES])
    axes.set(yscale="log", xlabel="true inclination (deg)", title=label(name).split(" (")[0])
    log_axis(axes.yaxis, *axes.get_ylim())
figure.supylabel("fitted over true", size=10)
figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
figure.savefig(HERE / "bias.png", dpi=110)
table(
    "Worst residual in dex",
    [[fitted("sphere", shape, angle)["worst_dex"] for angle in ANGLES] for shape in SHAPES],
)

names = ("inclination_deg", "tau_e", "mass_msun", "shape")
print(f"\n| R | angle | fit | {' | '.join(names)} | worst R-hat |\n|{' --- |' * 8}")
for shape, angle in ((0.5, 32), (2.0, 32), (2.0, 85)):
    for kind in list(FITS)[1:]:
        rows = fitted(kind, shape, angle)["parameters"]
        cells = ("{} ({}–{})".format(*rounded(rows[name])) if name in rows else "" for name in names)
        print(
            f"| {shape:g} | {angle}° | {kind} | {' | '.join(cells)} | "
            f"{max(row['r_hat'] for row in rows.values()):.3f} |"
        )
