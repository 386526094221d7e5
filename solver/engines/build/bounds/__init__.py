"""Lower bounds on the build cost."""
