"""The shipped model that goes from streets and buildings to a priced design."""

import shapely
from qgis import processing
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from support.layers import Log, in_project, layer

MODEL = "ftth:Design from streets and buildings"


def test_one_run_leads_from_streets_and_buildings_to_a_design_on_the_map(tmp_path):
    houses = [(shapely.box(x, y, x + 10, y + 10).wkt, "house") for x in (35, 75) for y in (10, -20)]
    streets = layer("streets", [("LineString(0 0, 120 0)", "residential")], "highway:string")
    buildings = layer("buildings", [*houses, (shapely.box(100, 9, 104, 15).wkt, "garage")], "building:string")
    model = QgsApplication.processingRegistry().algorithmById(MODEL)
    outputs = {one.description(): one.name() for one in model.destinationParameterDefinitions()}
    file = str(tmp_path / "design.gpkg")
    parameters = {
        **in_project({"STREETS": streets, "BUILDINGS": buildings}),
        **dict.fromkeys(outputs.values(), "TEMPORARY_OUTPUT"),
        outputs["Design"]: file,
        "OLT_POINT": "0,4",
        "TIME_LIMIT": 3,
    }
    processing.runAndLoadResults(MODEL, parameters, feedback=Log())

    def column(table, field):
        return [row[field] for row in QgsVectorLayer(f"{file}|layername={table}").getFeatures()]

    assert column("connections", "status") == ["served"] * 4 + ["no_demand"]
    assert any(column("bom", "code"))  # those of the example price list
    loaded = {one.name(): one for one in QgsProject.instance().mapLayers().values()}
    assert {"Routes", "Clients", "Cables", "Terminals"} <= set(loaded)
    classes = {route.id(): route["class"] for route in loaded["Routes"].getFeatures()}
    assert {classes[fid] for fid in column("fibers", "duct_fid") if fid} == {"sidewalk", "crossing"}
    assert "Crossing" in [rule.label() for rule in loaded["Routes"].renderer().rootRule().children()]
