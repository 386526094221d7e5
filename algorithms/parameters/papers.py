"""The sizes of paper for plans."""

# Width and height in mm. Saved models hold the index, so a new one goes at the end.
PAPERS = {
    "A3": (420, 297),
    "A4": (297, 210),
    "A2": (594, 420),
    "A1": (841, 594),
    "Tabloid": (432, 279),
    "Letter": (279, 216),
}
