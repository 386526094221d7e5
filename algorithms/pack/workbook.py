"""The workbook: its sheets and their order."""

from __future__ import annotations

import tempfile
from itertools import islice

from ...solver.assets.verdict import Verdict
from ...solver.core.text import tr
from . import records
from .bill_sheet import BillSheet
from .book import Book
from .site_sheets import SiteSheets
from .splice_sheets import SpliceSheets
from .summary_sheet import SummarySheet
from .wording import Wording

_MOST_LINKS = 65_000  # Excel allows few more on one sheet


def workbook(title: str, verdict: Verdict, wording: Wording) -> bytes:
    facts = wording.facts
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = Book(scratch)
        book.workbook.set_properties({"title": title})
        summary = SummarySheet(book, facts, wording.assets)
        bill = BillSheet(book, facts)
        bill.write()
        summary.write(title, verdict, bill.sums)
        if facts.site_bills:
            SiteSheets(book, facts, bill).write()
        book.table(book.sheet(tr("Problems")), records.problems(wording))
        book.table(book.sheet(tr("Cables")), records.cables(wording))
        enclosures = book.sheet(tr("Enclosures"))
        book.table(book.sheet(tr("Homes")), records.homes(wording))
        blocks = SpliceSheets(book, wording).write()
        book.table(enclosures, records.enclosures(wording), islice(blocks, _MOST_LINKS))
        return book.close()
