"""Writes GeoPackages so that a file holds the old design or the new one, whole, whenever the run ends."""
