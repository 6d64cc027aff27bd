"""Step 3, for luminosities: a `Table` becomes a `LightCurve`."""
