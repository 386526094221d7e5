"""The errors that the solver raises on purpose."""


class InputError(ValueError):
    """The input cannot be designed. The message says what is wrong and how to mend it."""


class SolverError(RuntimeError):
    """The solver failed on a valid input."""


class CancelledError(Exception):
    """The caller asked to stop."""
