"""Finds cheap designs at build cost."""
