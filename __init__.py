"""FTTH Designer: splitter location and fiber routing for QGIS."""
