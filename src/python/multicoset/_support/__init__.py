"""Checks, limits, messages, storage and units, which every other folder uses."""
