"""The workbook: its sheets and their order."""

from __future__ import annotations

import tempfile
from contextlib import closing
from pathlib import Path

from ...solver.assets.verdict import Verdict
from ...solver.core.text import tr
from .bill_sheet import BillSheet
from .book import Book
from .records import Lists
from .site_sheets import SiteSheets
from .splice_sheets import SpliceSheets
from .summary_sheet import SummarySheet
from .wording import Wording

_MOST_LINKS = 65_000  # Excel allows few more on one sheet


def workbook(title: str, verdict: Verdict, wording: Wording, lists: Lists) -> bytes:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        with closing(Book(title, Path(scratch))) as book:
            _write_costs(book, title, verdict, wording)
            _write_lists(book, wording, lists)
        return book.packed()


def _write_costs(book: Book, title: str, verdict: Verdict, wording: Wording) -> None:
    facts = wording.facts
    summary = SummarySheet(book, facts, wording.assets)
    bill = BillSheet(book, facts)
    bill.write()
    summary.write(title, verdict, bill.sums)
    if facts.site_bills:
        SiteSheets(book, facts, bill).write()


def _write_lists(book: Book, wording: Wording, lists: Lists) -> None:
    book.table(book.sheet(tr("Problems")), lists.problems)
    book.table(book.sheet(tr("Cables")), lists.cables)
    enclosures = book.sheet(tr("Enclosures"))
    book.table(book.sheet(tr("Homes")), lists.homes)
    blocks = SpliceSheets(book, wording).write()
    book.table(enclosures, lists.enclosures, blocks[:_MOST_LINKS])
