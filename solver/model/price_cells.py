"""The words and numbers in the cells of a price list, as buyers write them."""

from __future__ import annotations

import re
import unicodedata

from ..core.spreadsheets import Cell

COLUMNS = ("kind", "code", "name", "size", "price", "labor", "splices", "cables", "class", "every", "stage")
# They count where the list lacks the column's own heading.
_OTHER_HEADINGS = {
    "item_code": "code",
    "description": "name",
    "unit_price": "price",
    "material": "price",
    "labour": "labor",
    "labor_cost": "labor",
    "labour_cost": "labor",
    "max_splices": "splices",
    "max_cables": "cables",
    "route_class": "class",
}

# Not any three letters, or "5 PCS" and "3 KM" would pass for amounts.
_CURRENCY_WORDS = """
    aed ars aud bdt bgn brl cad chf clp cny cop czk dkk egp eur euro euros fcfa fr gbp ghs huf idr ils inr jpy kes kr
    krw ksh kč lei mad mxn myr ngn nok nzd pen php pkr pln r rm ron rp rs rsd rub sar sek sgd thb tl try uah usd vnd xaf
    xof zar zł
"""
_CURRENCIES = frozenset(_CURRENCY_WORDS.split())
_SAME_CURRENCY = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "us$": "usd", "r$": "brl", "fr": "chf"}
_AMOUNT = re.compile(r"(?P<before>[^\d.,+\-−(]*(?:(?<=[^\W\d])\.)?)(?P<number>.*\d)(?:[.,][-–]+)?(?P<after>\D*)")
_PER_METRE = re.compile(r"(?i)\s*(/\s*|per\s+)m$")
_RATIO = re.compile(r"(?i)^1\s*[:x×/]\s*(?=\d)")
_COUNTED = re.compile(r"(?i)(?<=\d)[\s-]*(fo?|fib(er|re)s?|ports?|homes?|outputs?|splitters?|splices?|cables?)$")
_METRES = re.compile(r"(?i)(?<=\d)\s*m$")


def as_text(cell: Cell) -> str:
    """A workbook stores the code 1001 as the number 1001.0."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def as_word(text: str) -> str:
    """The one spelling of a kind, class or heading: "Main crossing" is `main_crossing`."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).strip().rstrip(".").casefold())


def is_blank(cell: Cell) -> bool:
    """A dash is how accountants write that there is nothing."""
    return cell in ("", "-", "–", "—")


def column_named(heading: Cell) -> tuple[str, bool]:
    """The column that a heading names, or "", and whether it is the column's own word. "Price (EUR)" is `price`."""
    words = re.findall(r"[^\s_\-()\[\]/:,*#]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", as_text(heading)).casefold())
    word = "_".join(word for word in words if word not in ("m", "in", "per") and not is_currency(word))
    return (word, True) if word in COLUMNS else (_OTHER_HEADINGS.get(word, ""), False)


def is_currency(word: str) -> bool:
    is_sign = 0 < len(word) <= 3 and unicodedata.category(word[-1]) == "Sc"  # also R$ and US$
    return is_sign or word.casefold().rstrip(".") in _CURRENCIES


def without_currency(text: str) -> tuple[str, str]:
    """The number and the currency of an amount such as "€ 1.200,50", "12,- CHF" or "0.80 $/m"."""
    amount = _AMOUNT.fullmatch(_PER_METRE.sub("", text))
    if amount is None:
        return text, ""
    currency = (amount["before"] + amount["after"]).strip().casefold().rstrip(".")
    if currency and not is_currency(currency):
        return text, ""
    return amount["number"].strip(), _SAME_CURRENCY.get(currency, currency)


def without_unit(text: str, column: str) -> str:
    """The number in a size such as "1:8" or "48 fibers", or in a distance such as "150 m"."""
    if column == "every":
        return _METRES.sub("", text)
    return _COUNTED.sub("", _RATIO.sub("", text) if column == "size" else text)
