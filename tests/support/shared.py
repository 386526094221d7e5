"""The real and the synthetic networks, which are not part of the project."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("FTTH_SHARED", Path(__file__).parents[3] / "shared"))
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real networks are not beside the checkout")
