"""Many problems on one network, one for each area."""
