"""The search for a cheap design and for a proof of how cheap any design can be."""
