"""The construction pack: pieces of cable, enclosures and the splice plan of a design. See docs/construction.md."""
