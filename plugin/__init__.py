"""The plugin inside QGIS: life cycle, provider, menu and dependency installer."""
