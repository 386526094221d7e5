"""Finds the Python program that belongs to this process. Inside QGIS, `sys.executable` may be QGIS itself."""

from __future__ import annotations

import sys
from pathlib import Path

NO_WINDOW = 0x08000000 if sys.platform == "win32" else 0  # keeps a console from flashing up


def python_executable() -> str | None:
    return find_python(sys.executable, sys.prefix, sys.version_info[:2])


def find_python(executable: str, prefix: str, version: tuple[int, int]) -> str | None:
    program = Path(executable)
    home = Path(prefix)
    exact = "python{}.{}".format(*version)
    candidates = [
        *([program] if program.name.lower().startswith("python") else []),
        home / "python.exe",  # OSGeo4W, the Windows installer and conda
        home / "bin" / exact,  # Linux, Flatpak and conda
        *(program.parent / name for name in ("python", exact)),  # macOS: Contents/MacOS
        *(folder / "bin" / "python3" for folder in (program.parent, home)),
    ]
    return next((str(path) for path in candidates if path.is_absolute() and path.is_file()), None)
