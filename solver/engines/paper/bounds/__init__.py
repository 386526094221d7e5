"""Lower bounds for the paper's model."""
