"""Readers of files whose samples lie in time order."""
