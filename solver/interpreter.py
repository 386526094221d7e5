"""Finds the Python program that belongs to this process."""

import sys


def python_executable() -> str:
    return sys.executable
