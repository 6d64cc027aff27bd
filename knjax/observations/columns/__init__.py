"""Step 2: what every light curve has: times, and values with their errors and limits."""
