"""The colours of maps and reports, from Okabe and Ito's palette for colour-blind readers."""

LEVELS = ("#D55E00", "#0072B2", "#45C49C")  # the green is lightened, to stand out inside the blue
ALERT = "#F0E442"
FAULT = "#CC79A7"
AMBER = "#E69F00"
SKY = "#56B4E9"
INK = "#1F2933"
MUTED = "#7B8794"
FAINT = "#CBD2D9"

# Each level of fiber is a band around those below it. Widths are in mm.
BAND_WIDTHS = (0.6, 0.45, 0.2)  # by level, for one fiber
BAND_GROWTH = 0.2  # times the logarithm of the fibers
