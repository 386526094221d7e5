"""The zip archive that a workbook is, and a KMZ too."""

from __future__ import annotations

import zipfile
from typing import IO

_COMPRESSION = 3  # of 9. The usual 6 takes more than twice as long, for a file that is a fifth smaller


def new_archive(file: IO[bytes]) -> zipfile.ZipFile:
    return zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_COMPRESSION)
