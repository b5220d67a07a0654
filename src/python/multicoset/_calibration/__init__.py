"""Measuring a sampler's faults."""
