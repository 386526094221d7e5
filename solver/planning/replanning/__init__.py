"""From one run to the next: what is built, a start, pins, the optical budget and what clients are worth."""
