"""Printed plans and the DXF."""

import re
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from ftth_designer.algorithms.plans.dxf import as_text
from ftth_designer.algorithms.plans.lettering import Lettering, Text
from ftth_designer.algorithms.plans.page import Page
from osgeo import ogr
from qgis import processing
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from support.layers import Log, Run, clients, ducts, points, refusal, street

POLE = "[% 1+1 %] {é}"


def village():
    """A street of 1,500 m with homes at both ends, which no sheet holds at 1:2000, and a block of flats."""
    homes = [(f"{x} {y}", 1, f"{x} Lane") for x in (100, 130, 1440, 1470) for y in (-15, 15)]
    return {
        "DUCTS": ducts("0 0, 1500 0"),
        "CLIENTS": clients(*homes, ("160 20", 40, "Tower"), fields="demand:integer,address:string"),
        "OLT": points("olt", "0 0"),
        "TERMINAL_SITES": points("poles", ("115 0", POLE), ("1455 0", "P9"), fields="name:string"),
        "DEMAND": "demand",
        "ARCHITECTURE": 1,
        "TARGET_GAP": 30,
    }


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    file = str(tmp_path_factory.mktemp("plans") / "village.gpkg")
    run = Run(village(), DESIGN=file)
    return file, {name: run.rows(name) for name in ("ENCLOSURES", "CABLES", "DROPS")}


def entities(file):
    """As GDAL reads them: the layer, the text and the shape of each."""
    drawing = ogr.Open(file)
    return [(one["Layer"], one["Text"], shapely.from_wkt(one.geometry().ExportToWkt())) for one in drawing.GetLayer(0)]


def test_each_box_is_named_on_a_sheet_at_a_true_scale_and_no_label_hides_another(design, tmp_path, monkeypatch):
    file, rows = design
    pages = []
    show = Page.show

    def watched(page, sheets, number):
        unnamed = show(page, sheets, number)
        labels = [(one["words"], shapely.from_wkt(one.geometry().asWkt())) for one in page.layers.labels.getFeatures()]
        pages.append((sheets[number - 1], page.map.scale(), labels))
        return unnamed

    monkeypatch.setattr(Page, "show", watched)
    background = ducts("0 -30, 1500 -30")
    QgsProject.instance().addMapLayer(background)
    run = Run({"DESIGN": file, "PDF": str(tmp_path / "a.pdf"), "BACKGROUND": [background], "TITLE": POLE}, "printplans")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) == run["SHEET_COUNT"] == len(pages) > 3
    assert not run.log.warnings
    assert list(QgsProject.instance().mapLayers().values()) == [background]
    for sheet, scale, labels in pages:
        assert scale == pytest.approx(sheet.scale)
        assert not any(one.intersects(other) for (_, one), (_, other) in combinations(labels, 2))
    words = " ".join(words for _, _, labels in pages[1:] for words, _ in labels)
    assert all(row["name"] in words for row in rows["ENCLOSURES"])
    assert {"12F", "Tower"} <= set(words.split())

    if shutil.which("pdftotext"):
        read = subprocess.run(["pdftotext", "-bbox", run["PDF"], "-"], capture_output=True, check=True)
        printed = " ".join(word.text for word in ElementTree.fromstring(read.stdout).findall(".//{*}word"))
        assert printed.count(POLE) > len(pages)  # in each title block, and as the name of a box
        assert not read.stderr


def test_the_dxf_has_a_layer_for_each_kind_and_keeps_text(design, tmp_path):
    file, rows = design
    found = entities(Run({"DESIGN": file, "DXF": str(tmp_path / "a.dxf"), "PDF": None}, "printplans")["DXF"])
    kinds = ("OLT", "TERMINAL", "CABLE_12", "DROP", "HOME", "AREA_SITE", "AREA_TERMINAL", "TEXT_BOX", "TEXT_CABLE")
    assert {f"FTTH_{kind}" for kind in kinds} <= {layer for layer, *_ in found}
    for name, start in (("CABLES", "FTTH_CABLE_"), ("DROPS", "FTTH_DROP")):
        drawn = sum(shape.length for layer, _, shape in found if layer.startswith(start))
        assert drawn == pytest.approx(sum(row["length_m"] for row in rows[name]), rel=2e-3)
    assert sorted(text for layer, text, _ in found if text and layer == "FTTH_TEXT_BOX") == sorted(
        row["name"] for row in rows["ENCLOSURES"]
    )


def test_cad_codes_in_a_name_are_escaped():
    assert as_text(r"50% %%d \P ^J %<x>% Ω") == r"50% %%%%%%d \U+005CP ^ J %%%<x>% \U+03A9"


def test_a_design_in_degrees_is_drawn_in_its_utm_zone(tmp_path):
    town = {**street(), "ARCHITECTURE": 0, "DESIGN": str(tmp_path / "a.gpkg")}
    reprojecting = {
        "INPUT": town["DUCTS"],
        "TARGET_CRS": QgsCoordinateReferenceSystem("EPSG:4326"),
        "OUTPUT": "memory:",
    }
    design = Run(town, DUCTS=processing.run("native:reprojectlayer", reprojecting)["OUTPUT"])
    run = Run({"DESIGN": town["DESIGN"], "DXF": str(tmp_path / "a.dxf"), "PDF": str(tmp_path / "a.pdf")}, "printplans")
    drawn = sum(shape.length for layer, _, shape in entities(run["DXF"]) if layer.startswith("FTTH_CABLE_"))
    assert drawn == pytest.approx(sum(design.column("CABLES", "length_m")), rel=2e-3)
    assert run["SHEET_COUNT"] == 2
    assert any("EPSG:32632" in line for line in run.log.lines)


def test_labels_around_one_spot_keep_off_each_other_and_off_the_symbol():
    symbol = shapely.Point(100, 100).buffer(1.5)
    lettering = Lettering(shapely.box(0, 0, 200, 200), [symbol], [], [])
    placed = [lettering.at_point(Text("T", 14, 2.5, 6, ""), np.array([100, 100]), 1.6, True) for _ in range(40)]
    assert sum(placed) == len(lettering.labels) == 40
    for one, other in combinations(lettering.labels, 2):
        assert not one.outline.intersects(other.outline)
    assert not any(label.outline.intersects(symbol) for label in lettering.labels)


def test_cancel_leaves_the_old_plans(design, tmp_path):
    class Cancelling(Log):
        def setProgressText(self, text):
            if "sheet 2" in text:
                self.cancel()

    (tmp_path / "a.pdf").write_text("old")
    Run({"DESIGN": design[0], "PDF": str(tmp_path / "a.pdf")}, "printplans", Cancelling())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_what_cannot_be_printed_is_refused_with_a_remedy(design, tmp_path):
    plans = {"DESIGN": design[0], "PDF": str(tmp_path / "a.pdf")}
    (tmp_path / "text.gpkg").write_text("no design")
    assert "Use names such as these: OLT1" in refusal(plans, "printplans", SITES="CAB9")
    assert "no GeoPackage" in refusal(plans, "printplans", DESIGN=str(tmp_path / "text.gpkg"))
    assert "would overwrite" in refusal(plans, "printplans", PDF=design[0])
    assert "nothing to write" in refusal(plans, "printplans", PDF=None)
    assert QgsVectorLayer(f"{design[0]}|layername=cables").isValid()
