"""Layers and parameters to the solver's inputs."""
