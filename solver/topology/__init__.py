"""Geometries in ground metres to a graph."""
