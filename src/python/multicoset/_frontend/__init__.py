"""From samples to covariances."""
