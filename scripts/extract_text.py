"""Prints a Qt Linguist file with every text that the source passes to `tr` or `later`."""

from __future__ import annotations

import ast
from pathlib import Path
from xml.sax.saxutils import escape

ROOT = Path(__file__).resolve().parents[1]


def texts() -> list[str]:
    found = set()
    for file in (file for folder in ("plugin", "algorithms", "solver") for file in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            match node:
                case ast.Call(func=ast.Name(id="tr" | "later"), args=[ast.Constant(value=str(text))]):
                    found.add(text)
    return sorted(found)


if __name__ == "__main__":
    print('<?xml version="1.0" encoding="utf-8"?>\n<TS version="2.1"><context><name>FtthDesigner</name>')
    for source in texts():
        print(f'<message><source>{escape(source)}</source><translation type="unfinished"/></message>')
    print("</context></TS>")
