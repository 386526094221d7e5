"""The presets and price lists that were used in this profile."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsSettings

_MOST_FILES = 12


class RecentFiles:
    def __init__(self, key: str) -> None:
        self.key = f"ftth_designer/{key}"

    def files(self) -> list[str]:
        """Those that are still there, the latest first."""
        return [file for file in QgsSettings().value(self.key, "", str).splitlines() if Path(file).is_file()]

    def remember(self, file: str) -> str:
        """Returns its absolute path."""
        file = str(Path(file).absolute())
        QgsSettings().setValue(self.key, "\n".join(list(dict.fromkeys([file, *self.files()]))[:_MOST_FILES]))
        return file

    def folder(self) -> Path:
        """Where to look for the next."""
        return next((Path(file).parent for file in self.files()), Path.home())
