"""Adding covariances up: over a whole record, a stream or a cluster."""
