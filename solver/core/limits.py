"""The largest inputs that one design accepts."""

MAX_CLIENTS = 500_000
MAX_VERTICES = 4_000_000
MAX_DEMAND = 100_000  # fibers of one client
MAX_SPLIT = 128
MAX_PORTS = 288  # of one terminal
MAX_COST = 1_000_000_000
MAX_TOLERANCE = 50  # metres
MAX_DROP = 100_000  # metres
MAX_EXTENT = 600_000  # metres: one local projection keeps lengths within about 0.1% across this
