"""Turns a design that someone has drawn into assets. `importer.py` names the steps."""
