"""Tells whether two computers run the same solver."""

from __future__ import annotations

import configparser
import hashlib
from importlib import metadata
from pathlib import Path

_FOLDER = Path(__file__).parent


def _number() -> str:
    """The plugin has it in its metadata file, and an installation by pip in pip's records."""
    plugin = configparser.ConfigParser(interpolation=None)
    if plugin.read(_FOLDER.parent / "metadata.txt", "utf-8"):
        return plugin["general"]["version"]
    try:
        return metadata.version("ftth-designer")
    except metadata.PackageNotFoundError:
        return "0"


def _digest() -> str:
    """Of the source, since checkouts between two releases share a number. Line ends have no say."""
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(_FOLDER).as_posix() for file in _FOLDER.rglob("[!.]*.py")):
        digest.update((_FOLDER / name).read_text("utf-8").encode())
    return digest.hexdigest()[:8]


VERSION = f"{_number()}+{_digest()}"
