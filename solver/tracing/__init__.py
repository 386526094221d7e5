"""From counts on a graph to things that can be ordered and built."""
