"""The construction pack as it is written: its layers, workbook, KMZ, schematic and actions."""

import random
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import openpyxl
import pytest
from ftth_designer.algorithms import requirements
from ftth_designer.algorithms.parameters import PACK_LAYERS
from ftth_designer.algorithms.runs import design
from ftth_designer.solver import solve
from qgis.core import QgsExpression, QgsExpressionContext, QgsExpressionContextUtils, QgsProject, QgsVectorLayer
from support.designs import random_solution
from support.layers import Run, clients, ducts, layer, points, refusal
from support.plans import check_written_plan, random_town

KML = "{http://www.opengis.net/kml/2.2}"
AWKWARD = ["=1+1", "<r>x</r>", "]]><b>$[name] & co", "{=A1}", "https://example.invalid", "bell\x07"]


def fork():
    """Two streets from a junction 300 m from the OLT. Terminals must stand on the three poles."""
    homes = [(f"{x} {y}", 1, name) for (x, y), name in zip(
        [(395, 8), (405, 8), (695, 8), (705, 8), (308, 395), (308, 405)], AWKWARD, strict=True
    )]  # fmt: skip
    return {
        "DUCTS": ducts("0 0, 300 0", "300 0, 710 0", "300 0, 300 410"),
        "CLIENTS": clients(*homes, fields="demand:integer,address:string"),
        "OLT": points("olt", "0 0"),
        "TERMINAL_SITES": points("poles", ("400 0", "P7"), ("700 0", "=P8"), ("300 400", None), fields="name:string"),
        "DEMAND": "demand",
        "ARCHITECTURE": 1,
    }


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pack")
    files = {"WORKBOOK": "pack.xlsx", "KMZ": "pack.kmz", "REPORT": "pack.html"}
    layers = dict.fromkeys(("CONNECTIONS", "TERMINALS", "DROPS", *PACK_LAYERS), str(folder / "pack.gpkg"))
    return Run(fork(), **layers, **{name: str(folder / file) for name, file in files.items()})


@pytest.mark.parametrize("seed", range(8))
def test_the_written_plan_of_a_random_town_traces(seed):
    parameters = random_town(seed)
    check_written_plan(Run(parameters, "designbyarea" if "AREAS" in parameters else "design"), parameters)


def test_written_plans_trace_through_cycles_and_opposed_fibers(monkeypatch):
    """Good designs seldom have either, so each solution is swapped for a valid but wasteful one."""

    def wasteful(problem, *arguments, **options):
        return replace(solve(problem, *arguments, **options), solution=random_solution(problem, random.Random(seed)))

    monkeypatch.setattr(design, "solve", wasteful)
    cycles, opposed = set(), set()
    for seed in range(20, 32):
        parameters = {**random_town(seed), "CAPACITY": None, "MAX_DROP_CABLE": 5000}
        check_written_plan(run := Run(parameters), parameters)
        stretches = [row for row in run.rows("FIBERS") if row["fibers"]]
        if not nx.is_forest(nx.MultiGraph((row["from_node"], row["to_node"]) for row in stretches)):
            cycles.add(parameters["ARCHITECTURE"])
        if any({-1, 1} <= {row["dir_1"], row["dir_2"], row["dir_3"]} for row in stretches):
            opposed.add(parameters["ARCHITECTURE"])
    assert cycles == opposed == {0, 1, 2}


def test_cables_boxes_and_bill_of_a_fork(run):
    check_written_plan(run, {})
    assert sorted(zip(run.column("ENCLOSURES", "name"), run.column("ENCLOSURES", "splices"), strict=True)) == [
        ("OLT1", 3), ("OLT1-J01", 1), ("OLT1-T01", 1), ("OLT1-T02 P7", 1), ("OLT1-T03 =P8", 1),
    ]  # fmt: skip
    assert [(row["size"], row["used"], round(row["order_m"])) for row in run.rows("CABLES")] == [
        (12, 3, 740), (12, 1, 420)
    ]  # fmt: skip
    assert run["CABLING_COST"] == pytest.approx(1160 * 2 + 200 + 7 * 10)


def test_no_layer_of_the_pack_is_written_unless_it_is_asked_for():
    run = Run(fork(), **dict.fromkeys(PACK_LAYERS))
    assert run["CABLING_COST"] == Run(fork())["CABLING_COST"]
    assert "real_db" not in run.layer("CONNECTIONS").fields().names()


def test_the_workbook_keeps_text_as_text(run):
    book = openpyxl.load_workbook(run["WORKBOOK"])
    assert book.sheetnames == [
        "Summary",
        "Bill",
        "Sites",
        "Site bills",
        "Problems",
        "Cables",
        "Enclosures",
        "Homes",
        "Splices",
    ]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
    assert {cell.parent.title for cell in cells if cell.data_type == "f"} == {"Summary", "Bill", "Sites", "Site bills"}
    assert [row[-1].strip().replace("_x0007_", "\x07") for row in book["Homes"].values][1:] == AWKWARD


def test_a_splice_sheet_shows_colors_and_what_passes(run):
    book = openpyxl.load_workbook(run["WORKBOOK"])
    link = next(row[0] for row in book["Enclosures"].iter_rows() if row[0].value == "OLT1-T02 P7").hyperlink
    top = book["Splices"][link.location.partition("!")[2]].row
    title, note, splice, pigtails = book["Splices"][top : top + 3]
    assert title[0].value.startswith("OLT1-T02 P7")
    assert note[1].value == "12 fibers, opened mid-span. Pass uncut: 3. Used elsewhere: 1. Spare: 4–12."
    assert [cell.value for cell in splice[:6]] == ["C-OLT1-T03", "2", "blue", "orange", None, "splice"]
    assert splice[3].fill.fgColor.rgb == "FFFF8C1A"
    assert [cell.value for cell in pigtails[5:8]] == ["connector", "Terminal", "1–2"]


def test_the_kmz_has_folders_places_and_inert_text(run):
    with zipfile.ZipFile(run["KMZ"]) as archive:
        document = ElementTree.fromstring(archive.read("doc.kml"))
        assert {icon.text for icon in document.iter(f"{KML}href")} <= set(archive.namelist())
    folders = {one.findtext(f"{KML}name"): one.findall(f"{KML}Placemark") for one in document.iter(f"{KML}Folder")}
    counts = {name: len(marks) for name, marks in folders.items()}
    areas = {"Areas of sites": 1, "Areas of terminals": 3}
    assert counts == {"OLTs": 1, "Closures": 1, "Terminals": 3, "Homes": 6, "Cables": 2, "Drops": 6} | areas
    assert folders["OLTs"][0].findtext(f".//{KML}coordinates") == "9.0000000,47.0000000"
    styles = {f"#{one.get('id')}" for one in document.iter(f"{KML}Style")}
    assert {one.text for one in document.iter(f"{KML}styleUrl")} <= styles
    home = folders["Homes"][2]
    assert home.findtext(f"{KML}name") == AWKWARD[2]
    assert "]]&gt;&lt;b&gt;&#36;[name] &amp; co" in home.findtext(f"{KML}description")
    assert QgsVectorLayer(f"{run['KMZ']}|layername=Cables").featureCount() == 2


def test_the_report_has_one_bill_and_the_tree(run):
    with open(run["REPORT"], encoding="utf-8") as file:
        page = file.read()
    assert f"{run['TOTAL_COST']:,.2f}" in page.partition("<h2>Bill of materials")[2].partition("<h2>")[0]
    assert "<h2>Cabling" not in page
    tree = page.partition("<h2>PON trees")[2].partition("<h2>")[0]
    assert (tree.count("<details"), tree.count("<b>Splitter"), tree.count("<b>Terminal")) == (1, 4, 3)
    assert "OLT1-T02 P7; 2 of 8 ports" in tree


def test_actions_select_the_way_up_and_who_goes_dark(run):
    """The layers come from the GeoPackage, as they do in another project, and the plan is not even loaded."""
    layers = {name: QgsVectorLayer(run[name], name) for name in ("CONNECTIONS", "TERMINALS", "CABLES", "ENCLOSURES")}
    QgsProject.instance().addMapLayers(list(layers.values()))

    def click(output, title, condition):
        context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layers[output]))
        context.setFeature(next(layers[output].getFeatures(condition)))
        (action,) = (one for one in layers[output].actions().actions("Canvas") if title in one.name())
        exec(QgsExpression.replaceExpressionText(action.command(), context), {})

    def selected(output, field):
        return sorted(feature[field] for feature in layers[output].selectedFeatures())

    try:
        click("CABLES", "below", "used = 1")
        assert (selected("CONNECTIONS", "client_fid"), selected("TERMINALS", "name")) == ([5, 6], ["OLT1-T01"])
        click("CABLES", "below", "used = 3")
        assert len(selected("CONNECTIONS", "client_fid")) == 6
        click("TERMINALS", "below", "name = 'OLT1-T02 P7'")
        assert (selected("CONNECTIONS", "client_fid"), selected("CABLES", "used")) == ([1, 2], [])
        click("ENCLOSURES", "joints", "kind = 'closure'")
        assert selected("CONNECTIONS", "client_fid") == [5, 6]
        click("CONNECTIONS", "way", "client_fid = 5")
        assert selected("ENCLOSURES", "name") == ["OLT1", "OLT1-J01", "OLT1-T01"]
        assert (selected("CONNECTIONS", "client_fid"), selected("CABLES", "used")) == ([5], [1, 3])
    finally:
        QgsProject.instance().removeAllMapLayers()


def test_an_area_without_clients_gives_an_empty_pack(tmp_path):
    area = layer("area", ["Polygon((0 -9, 50 -9, 50 9, 0 9, 0 -9))"])
    run = Run(fork(), AREA=area, WORKBOOK=str(tmp_path / "a.xlsx"), KMZ=str(tmp_path / "a.kmz"))
    assert (run["CABLING_COST"], run.rows("CABLES")) == (0, [])
    assert "Homes" in openpyxl.load_workbook(run["WORKBOOK"]).sheetnames


@pytest.mark.parametrize(
    ("parameters", "advice"),
    [
        ({"CABLE_PRICES": "12 costs 2"}, "such as 12: 2"),
        ({"CABLE_PRICES": "12: 2; 12: 3"}, "each size once"),
        ({"COLOR_LIST": "red, Red"}, "different colours"),
        ({"DRUM_LENGTH": 60}, "at least 70 m"),
    ],
)
def test_bad_rules_stop_the_run_with_advice(parameters, advice):
    assert advice in refusal(fork(), **parameters)


def test_a_workbook_without_its_package_is_refused_before_the_solve(monkeypatch, tmp_path):
    monkeypatch.setitem(requirements.OPTIONAL, "xlsxwriter", "999")
    assert "xlsxwriter" in refusal(fork(), WORKBOOK=str(tmp_path / "a.xlsx"))
