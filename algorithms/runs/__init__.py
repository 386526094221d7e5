"""What each algorithm does, step by step. These modules need the solver's packages."""
