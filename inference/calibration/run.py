"""Coverage of the default fit on 200 mocks from the transport. Run it again to resume."""

import shutil
from pathlib import Path

import numpy as np

import knjax
from knjax.bayes.calibration import coverage
from knjax.cli.runtime import progress_bar, start_jax
from knjax.report import save_calibration
from knjax.report.tables import calibration_text

HERE = Path(__file__).parent
DAYS = np.geomspace(0.5, 14, 16)
ERRORS = np.full(len(DAYS), 0.07)

start_jax()
cadence = knjax.LightCurve(DAYS, np.full(len(DAYS), 41.0), ERRORS, ERRORS, np.zeros(len(DAYS), bool))
with progress_bar("Calibrating") as progress:
    study = knjax.calibrate(cadence, HERE / "work" / "coverage", mocks=200, progress=progress)
save_calibration(study, HERE / "work" / "coverage")
shutil.copy(HERE / "work" / "coverage" / "ranks.png", HERE)
print(calibration_text(study))

truths = {name: np.array([mock["truth"][name] for mock in study["mocks"]]) for name in study["coverage"]}
t_d = np.asarray(knjax.diffusion_time_days(truths["mass_msun"], truths["kappa_over_beta"]))
outside = DAYS[-1] / t_d > 10
print(f"\n{outside.sum()} mocks run past the emulator's times. Their 90% intervals hold:")
for name in ("mass_msun", "kappa_over_beta", "inclination_deg"):
    ranks = np.array([mock["ranks"][name] for mock in study["mocks"]])
    print("  {}: {covered:.0%} ± {error:.0%}".format(name, **coverage(ranks[outside])["90%"]))
