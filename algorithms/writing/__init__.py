"""Designs to tables, layers and styles."""
