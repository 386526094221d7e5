"""The Python packages that the algorithms need, checked without importing them."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterable
from importlib import import_module, metadata

from ..solver.core.text import tr

OLDEST_PYTHON = (3, 10)
OLDEST = {"numpy": "1.21", "scipy": "1.8", "shapely": "2.0", "networkx": "2.8", "pyomo": "6.11", "highspy": "1.13"}
OPTIONAL = {"xlsxwriter": "3.0"}  # for the workbook alone
_OLDEST_ON_WINDOWS = {"highspy": "1.15.1"}  # earlier ones are reported to crash on the old C++ runtime that QGIS loads


def oldest(package: str) -> str:
    """The oldest version that works on this platform."""
    return (OLDEST | OPTIONAL | (_OLDEST_ON_WINDOWS if sys.platform == "win32" else {}))[package]


def version_of(package: str) -> str | None:
    """The version that this process has loaded, or else the one that it would load."""
    loaded = getattr(sys.modules.get(package), "__version__", None)
    if isinstance(loaded, str):
        return loaded
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def version_numbers(version: str | None) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", version or "")[:3])


def missing(packages: Iterable[str] = OLDEST) -> list[str]:
    """The packages that are absent or too old."""
    return [name for name in packages if version_numbers(version_of(name)) < version_numbers(oldest(name))]


def complaint(packages: Iterable[str] = OLDEST) -> str:
    """What keeps the algorithms from running, or from using the given packages; or nothing."""
    if sys.version_info < OLDEST_PYTHON:
        return tr("FTTH Designer needs Python {v[0]}.{v[1]} or newer. Install a newer QGIS.", v=OLDEST_PYTHON)
    lacking = missing(packages)
    if not lacking:
        return ""
    return tr(
        "FTTH Designer needs these Python packages: {packages}. Choose Plugins > FTTH Designer > Install "
        "dependencies, or run: {program} run ftth:installdependencies",
        packages=", ".join(f"{name} {oldest(name)}+" for name in lacking),
        program=_qgis_process(),
    )


def _qgis_process() -> str:
    """Debian wraps the program in a script, which on Debian 12 passes an option that the program refuses."""
    own_programs = os.path.join(sys.base_prefix, "bin")  # the search path may lead to another QGIS
    return "qgis_process.bin" if shutil.which("qgis_process.bin", path=own_programs) else "qgis_process"


def load_shapely() -> None:
    """On Linux, a shapely wheel would call QGIS's GEOS for some functions and its own, newer GEOS for the rest."""
    if "shapely" in sys.modules or not hasattr(os, "RTLD_DEEPBIND"):
        return
    import_module("numpy")
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
    try:
        import_module("shapely")
    finally:
        sys.setdlopenflags(flags)
