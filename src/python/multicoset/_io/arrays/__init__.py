"""Readers of files that hold named or shaped arrays."""
