"""The sampler: its pattern, its faults, and views of its samples."""
