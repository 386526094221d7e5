"""Designs for the paper's model."""
