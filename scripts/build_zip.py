"""Builds the plugin zip for QGIS's "Install from ZIP" and for the plugin repository."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ALLOWED = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "icons/*.svg",
    "solver/**/*.py",
    "solver/model/example_prices.csv",
    "algorithms/**/*.py",
    "algorithms/report/*.css",
    "plugin/**/*.py",
    "plugin/models/*.model3",
    "plugin/i18n/*.qm",
)


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", "utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"ftth_designer-{metadata['general']['version']}.zip"
    names = sorted(file.relative_to(ROOT).as_posix() for pattern in ALLOWED for file in ROOT.glob(pattern))
    with zipfile.ZipFile(target, "w") as archive:
        for name in (name for name in names if "/." not in name):
            entry = zipfile.ZipInfo(f"ftth_designer/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, (ROOT / name).read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
