"""A design as it is built, whoever made it: its records, their schema, and the evaluator."""
