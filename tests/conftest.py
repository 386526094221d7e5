"""Makes the checkout importable as `ftth_designer`, whatever its folder is called."""

import importlib.util
import os
import sys
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
ROOT = Path(__file__).resolve().parents[1]
spec = importlib.util.spec_from_file_location("ftth_designer", ROOT / "__init__.py")
sys.modules["ftth_designer"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["ftth_designer"])
