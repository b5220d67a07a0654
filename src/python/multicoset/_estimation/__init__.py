"""From samples to a spectrum: covariances, their running totals, and the result."""
