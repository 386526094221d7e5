"""Builds HTML in which text cannot turn into markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape


class Html(str):
    """Text that is markup already."""


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """Children that are not `Html` are escaped. In attribute names, `_` stands for `-`, and a last one is dropped."""
    pairs = ""
    for key, value in attributes.items():
        pairs += f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
    inner = "".join([child if isinstance(child, Html) else escape(str(child)) for child in children])
    return Html(f"<{name}{pairs}>{inner}</{name}>")


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], numbers: Sequence[int] = (), wide_only: Sequence[int] = ()
) -> Html:
    """`numbers` are the columns that are set flush right, and `wide_only` those that a narrow page leaves out."""
    kinds = [("number" if at in numbers else "text") + " wide" * (at in wide_only) for at in range(len(header))]

    def line(cell: str, values: Sequence[object]) -> Html:
        return tag("tr", *(tag(cell, value, class_=kind) for value, kind in zip(values, kinds, strict=True)))

    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", line("th", header)), body), class_="scroll")


def note(text: str) -> Html:
    return tag("p", text, class_="note")
