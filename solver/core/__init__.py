"""What all else stands on: graphs, arrays, errors, findings, stopping and text."""
