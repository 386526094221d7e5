"""Whole jobs: one design, replanning, areas and the work folder."""
