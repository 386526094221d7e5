"""Text for users. The plugin puts Qt's translation behind it; without QGIS it stays English."""

from __future__ import annotations

from collections.abc import Callable

_translate: Callable[[str], str] = str


def set_translator(translate: Callable[[str], str]) -> None:
    global _translate
    _translate = translate


def tr(template: str, /, **values: object) -> str:
    """Translate a template and fill in its fields."""
    return _translate(template).format(**values)


def later(template: str) -> str:
    """Mark a constant for translation. Pass it to `tr` when it is shown."""
    return template


def metres(length: float) -> str:
    """A length with as many decimals as tell it apart."""
    return f"{length:,.{3 if length < 0.1 else 2 if length < 10 else 1 if length < 1000 else 0}f} m"
