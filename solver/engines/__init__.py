"""The two optimizers, and the search that runs either against the clock."""
