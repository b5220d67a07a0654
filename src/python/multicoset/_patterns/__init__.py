"""Sampling patterns: what one can do, and how to find a good one."""
