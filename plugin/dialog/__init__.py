"""The dialog of the design algorithms. It is built from their parameter definitions."""
