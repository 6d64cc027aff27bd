"""Step 3, for magnitudes and fluxes in bands: a `Table` becomes `Photometry`."""
