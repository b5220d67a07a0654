"""Choosing a sampling pattern."""
