"""Price lists as buyers keep them."""

import zipfile
from dataclasses import replace

import pytest
from ftth_designer.solver import Build, Equipment, InputError, Item, PriceList, read_price_list
from ftth_designer.solver.model.price_checks import check_buildable, lacking_kinds, with_stand_ins

HEADER = "kind,code,name,size,price,labor,splices,cables,class,every\n"
ITEMS = (
    Item("splitter", "1001", "Coupleur é", 1200.5, size=8),
    Item("terminal", "T", "Box", 0.8, 60, size=8, splices=24, cables=3),
    Item("route", "CH", "Chamber", 250, route_class="main_crossing", every=150),
)
CELLS = [
    ["Prices for the north"],
    [],
    ["Supplier", "Kind", "CODE", "Name", "Size", "Price (€)", "Labour", "Splices", "Cables", "Class", "Every (m)"],
    ["A", "Splitters", 1001, "Coupleur é", "1:8", 1200.5],
    ["Boxes"],
    ["B", "terminal", "T", "Box", 8, 0.8, 60, 24, 3],
    ["C", "Route", "CH", "Chamber", "", 250, "-", "", "", "Main crossing", "150 m"],
    ["Total", "", "", "", "", 1451.3],
]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "prices.csv").write_bytes(text.encode(encoding))
    return read_price_list(tmp_path / "prices.csv")


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), ("|", "utf-8-sig")])
def test_a_text_file_with_decimal_commas(tmp_path, delimiter, encoding):
    text = "\r\n".join(delimiter.join(str(cell).replace(".", ",") for cell in row) for row in CELLS)
    assert read(tmp_path, text, encoding).items == ITEMS


def test_a_workbook_is_read_from_its_first_visible_list(tmp_path):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(tmp_path / "prices.xlsx") as book:
        book.add_worksheet("Cover").write(0, 0, "Our prices")
        hidden = book.add_worksheet("Last year")
        hidden.write_row(0, 0, ["kind", "price"])
        hidden.hide()
        sheet = book.add_worksheet("North")
        for number, row in enumerate(CELLS):
            sheet.write_row(number, 1, row)
        sheet.write_formula("H6", "=2*30", None, 60)
        book.add_worksheet("South").write_row(0, 0, ["kind", "price"])
    notes = []
    assert read_price_list(tmp_path / "prices.xlsx", notes.append).items == ITEMS
    assert [note.rpartition(": ")[2] for note in notes] == ["South.", "Supplier.", "5, 8."]


def test_an_open_document_with_repeated_cells_and_rows(tmp_path):
    def text(value):
        return f"<table:table-cell><text:p>{value}</text:p></table:table-cell>"

    twice = '<table:table-cell office:value-type="currency" office:value="1.125" table:number-columns-repeated="2"/>'
    empty = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'

    def write(kind):
        prefixes = ("office", "table", "text")
        spaces = " ".join(f'xmlns:{one}="urn:oasis:names:tc:opendocument:xmlns:{one}:1.0"' for one in prefixes)
        header = f"<table:table-row>{text('kind')}{text('price')}{text('labor')}</table:table-row>"
        rows = f"{header}{empty}<table:table-row>{text(kind)}{twice}</table:table-row>"
        with zipfile.ZipFile(tmp_path / "prices.ods", "w") as book:
            book.writestr("content.xml", f"<office:body {spaces}><table:table>{rows}</table:table></office:body>")
        return tmp_path / "prices.ods"

    assert read_price_list(write("splice")).items == (Item("splice", "splice", "Splices", 1.125, 1.125),)
    with pytest.raises(InputError, match="Row 1000002: the kind 'mast'"):
        read_price_list(write("mast"))


@pytest.mark.parametrize(
    "amount", ["1200.5", "1 200,50", "1.200,50 €", "$1,200.50", "CHF 1'200.50", "R$ 1.200,50", "1200,5 zł/m"]
)
def test_amounts(tmp_path, amount):
    assert read(tmp_path, f'kind,price\nsplice,"{amount}"').cost("splice") == 1200.5


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("hub,H,,,1.200", "Row 2: 'price' is '1.200', which is ambiguous. Write 1.2 or 1200"),
        ('hub,H,,,5,"€ 1,125"', "'labor' is '1,125', which is ambiguous. Write 1,1250 or 1125"),
        ("\nspliter,S,,8,1", "Row 3: the kind 'spliter' is unknown. Is it 'splitter'"),
        ("fiber,F,,,1", "unknown. Delete the row, or write one of: olt_port, splitter"),
        (",S,,8,1", "Row 2: it has no kind"),
        ("hub,H,,,1\nclosure,H,,,1", "Row 3: row 2 has the code 'H' too"),
        ("hub,H,Hub", "it has no price. Write 0"),
        ("hub,H,,,-5", "'price' is '-5'. Write a plain number"),
        ("hub,H,,,5k", "'price' is '5k'"),
        ("hub,H,,,(5)", r"'price' is '\(5\)'"),
        ("hub,H,,,5 €\nclosure,J,,,£5", "Row 3: it is in GBP, and row 2 in EUR"),
        ("cable,F,,,1", "a cable needs a size"),
        ("splitter,S,,2.5,1", "'size' is '2.5'. Write a whole number from 2 to 128"),
        ("route,R,,,1,,,,verge,0.2 km", "'every' is '0.2 km'"),
        ("cable,F,,12,0,80,,,,,", "If 0,80 is one number"),
        ("", "no item below its header"),
    ],
)
def test_a_fault_is_refused_by_its_row_and_remedy(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER + rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"item,cost\nhub,5", "no header with the columns 'kind' and 'price'"),
        (b"kind,price (EUR),price (USD)\nhub,5,6", "two columns for 'price'"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old XLS"),
    ],
)
def test_a_file_that_is_no_list(tmp_path, content, message):
    (tmp_path / "prices.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_price_list(tmp_path / "prices.xlsx")


def test_made_up_codes_differ(tmp_path):
    prices = read(tmp_path, HEADER + "hub,,,4,1\nhub,,,4,2\nclosure,hub_4,,,3")
    assert [item.code for item in prices.items] == ["hub_4-2", "hub_4-3", "hub_4"]


def without(*codes):
    return PriceList(tuple(item for item in read_price_list("example").items if not item.code.startswith(codes)))


@pytest.mark.parametrize(
    ("prices", "splits", "build", "message"),
    [
        (without("PLC-04"), (4, 8), Build(), "no 1:4 splitter. Add a row for one, or set SPLIT_1 to one of: 2, 8, 16"),
        (without("PLC-32"), (1, 32), Build(2), "no 1:32 splitter"),
        (without("CAB"), (1, 32), Build(2), "no row of the kind 'cabinet'"),
        (without("LT", "TERM"), (8, 8), Build(), "kind 'cable'. Add one. It has no row of the kind 'terminal'"),
        (without("PLC-0"), (1, 32), Build(spare_ports=16), "No terminal has the 32 ports"),
        (without(), (1, 32), Build(2, spare_ports=16), "lower SPARE_PORTS"),
    ],
)
def test_a_list_from_which_nothing_can_be_built(prices, splits, build, message):
    with pytest.raises(InputError, match=message):
        check_buildable(prices, Equipment(*splits), build)


def test_each_lacking_kind_that_matters_is_named():
    prices = without("HUB", "CORD", "HOME")
    assert [note.split("'")[1] for note in lacking_kinds(prices, Equipment(8, 8), Build())] == ["hub", "connection"]
    assert [note.split("'")[1] for note in lacking_kinds(prices, Equipment(1, 8), Build(2))] == ["patch", "connection"]
    added = with_stand_ins(prices).items[len(prices.items) :]
    assert [replace(item, code="", name="") for item in added] == [Item("hub", "", "")]


def test_the_example_has_every_kind_and_class():
    prices = read_price_list("example")
    assert not lacking_kinds(prices, Equipment(8, 8), Build(2))
    for route_class in ("duct", "span", "sidewalk", "verge", "crossing", "main_crossing", "bridge", "transition"):
        assert prices.route_cost(route_class) > 0
