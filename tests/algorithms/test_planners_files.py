"""Files as planners keep them: KML with folders, loosely typed GeoJSON, and text files from spreadsheets."""

import json
import zipfile

import pytest
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from support.layers import Run, clients, ducts, points, refusal, street

LINE = "<LineString><coordinates>9,47 9.002,47</coordinates></LineString>"
SPUR = "<LineString><coordinates>9.002,47 9.002,47.001</coordinates></LineString>"
HOMES = [f"<Point><coordinates>{x},47.0001</coordinates></Point>" for x in (9.001, 9.002)]
NESTED = f"<MultiGeometry><MultiGeometry>{SPUR}</MultiGeometry><MultiGeometry>{SPUR}</MultiGeometry></MultiGeometry>"
OLT = {"OLT_POINT": "9,47 [EPSG:4326]"}


def kml(path, **folders):
    body = "".join(
        f"<Folder><name>{name}</name>{''.join(f'<Placemark>{shape}</Placemark>' for shape in shapes)}</Folder>"
        for name, shapes in folders.items()
    )
    text = f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        path.write_text(text)
    return str(path)


def messages(run):
    return run.column("PROBLEMS", "message")


@pytest.mark.parametrize("shapes", [[LINE, *HOMES], [*HOMES, LINE]])
def test_one_folder_serves_as_ducts_and_as_clients(tmp_path, shapes):
    path = kml(tmp_path / "village.kml", all=shapes)
    run = Run(OLT, DUCTS=path, CLIENTS=path)
    assert run.column("CONNECTIONS", "status") == ["served", "served"]
    assert run.problems() == [("skipped_geometry", None)] * 2
    assert "'Ducts' takes another kind of geometry: 2." in messages(run)[0]
    assert "'Clients' takes another kind of geometry: 1." in messages(run)[1]


def ring(west, east, north):
    corners = f"{west},46.999 {east},46.999 {east},{north} {west},{north} {west},46.999"
    line = f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"
    return f"<Polygon><outerBoundaryIs>{line}</outerBoundaryIs></Polygon>"


@pytest.mark.parametrize("step", [1, -1])
def test_a_boundary_beside_the_points_is_no_olt_and_no_client(tmp_path, step):
    boundary, building = ring(8.999, 9.005, 47.001), ring(9.0003, 9.0004, 47)
    cabinet = ["<Point><coordinates>9,47</coordinates></Point>", boundary][::step]
    path = kml(tmp_path / "plan.kml", DUCTS=[LINE], CLIENTS=[*HOMES, boundary, building][::step], OLT=cabinet)
    run = Run({name: f"{path}|layername={name}" for name in ("DUCTS", "CLIENTS", "OLT")})
    assert (run["SERVED_DEMAND"], set(run.column("SPLITTERS", "olt_fid"))) == (3, {1 if step > 0 else 2})
    skipped = [(row["layer"], row["source_fid"]) for row in run.rows("PROBLEMS") if "boundary" in row["message"]]
    assert sorted(skipped) == ([("CLIENTS", 3), ("OLT", 2)] if step > 0 else [("CLIENTS", 2), ("OLT", 1)])


def test_a_layer_of_outlines_alone_still_gives_clients():
    run = Run(street(), CLIENTS=clients(("LineString(95 45, 105 45, 105 55, 95 55, 95 45)", 64)))
    assert run["COST"] == pytest.approx(364.5)
    assert any("has only lines" in line for line in run.log.warnings)


@pytest.mark.parametrize("name", ["town.kml", "town.kmz"])
@pytest.mark.parametrize("first", [[], HOMES])
def test_a_file_with_folders_names_those_that_would_do(tmp_path, name, first):
    path = kml(tmp_path / name, First=first, Routes=[LINE], Homes=HOMES, Spurs=[SPUR])
    homes = f"{path}|layername=Homes"
    for given in ({"DUCTS": path}, {"DUCTS": f"{path}|layername=Routes", "MORE_DUCTS": [path]}):
        assert f"'Routes', 'Spurs'. Name one like this: {name}|layername=Routes" in refusal(OLT, CLIENTS=homes, **given)


def test_the_first_folder_is_not_taken_silently(tmp_path):
    path = kml(tmp_path / "town.kml", Routes=[LINE], Homes=HOMES, Spurs=[SPUR])
    assert "would do: 'Homes'" in refusal(OLT, DUCTS=path, CLIENTS=path)
    run = Run(OLT, DUCTS=path, CLIENTS=f"{path}|layername=Homes")
    assert run.problems() == [("unread_layers", None)]
    assert "'Routes', is read as 'Ducts'. These folders or layers of 'town.kml' would do: 'Spurs'" in messages(run)[0]


def test_folders_keep_their_names_and_empty_ones_are_skipped(tmp_path):
    path = kml(tmp_path / "a.b.kml", Routes=[LINE], Spurs=[SPUR], Later=[], East=HOMES[:1], West=HOMES[1:])
    routes, spurs, later, east, west = (
        f"{path}|layername={one}" for one in ("Routes", "Spurs", "Later", "East", "West")
    )
    layers = {"DUCTS": routes, "MORE_DUCTS": [later, spurs], "CLIENTS": east, "MORE_CLIENTS": [west, later, east]}
    run = Run(OLT, "checknetwork", **layers)
    assert set(run.column("EDGES", "duct_layer")) == {"Routes", "Spurs", None}
    assert run["SERVED_DEMAND"] == 2
    assert run.log.warnings.count("The layer 'Later' has no features and is skipped.") == 2


def test_a_geometry_that_qgis_withholds_is_called_that(tmp_path):
    path = kml(tmp_path / "town.kml", Routes=[LINE, NESTED, ""], Homes=HOMES, Nested=[NESTED])
    homes = f"{path}|layername=Homes"
    run = Run(OLT, "checknetwork", DUCTS=f"{path}|layername=Routes", CLIENTS=homes)
    if "LineString" in QgsVectorLayer(f"{path}|layername=Nested").getFeature(1).geometry().asWkt():
        assert run.problems().count(("withheld_geometry", 2)) == 0  # this QGIS reads it
        return
    assert run.problems() == [("withheld_geometry", 2), ("no_geometry", 3)]
    assert "QGIS hands over no geometry for feature 1" in refusal(OLT, DUCTS=f"{path}|layername=Nested", CLIENTS=homes)


def test_further_clients_keep_their_layer_and_their_attributes():
    shops = points("shops", ("50 0", "A1", "Baker"), ("0 900", "A2", "Smith"), fields="code:string,trade:string")
    flats = points("flats", ("100 0", 7, 5), fields="code:integer,demand:integer")
    run = Run(street(), MORE_CLIENTS=[shops, flats])
    rows = [(row["client_fid"], row["demand"], row["code"], row["trade"]) for row in run.rows("CONNECTIONS")]
    assert rows == [(1, 64, None, None), (1, 1, "A1", "Baker"), (2, 1, "A2", "Smith"), (1, 5, "7", None)]
    assert [(row["code"], row["layer"], row["source_fid"]) for row in run.rows("PROBLEMS")] == [("too_far", "shops", 2)]
    assert any("'shops' lacks the fields of the demand" in line for line in run.log.warnings)
    assert Run(street(), MORE_CLIENTS=[flats], DEMAND="if(@input_layer = 'flats', 9, 2)")["SERVED_DEMAND"] == 11


@pytest.mark.parametrize("place", ["9,47 [EPSG:4326]", "0,0"])
def test_a_point_stands_in_for_the_olt_layer(place):
    assert Run(street(), OLT=None, OLT_POINT=place)["COST"] == pytest.approx(364.5, abs=0.001)


def geojson(path, geometries, values):
    features = [
        {"type": "Feature", "properties": {"n": value}, "geometry": geometry}
        for geometry, value in zip(geometries, values, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def test_text_among_the_numbers_of_a_geojson_is_read(tmp_path):
    spans = [{"type": "LineString", "coordinates": [[x, 47], [x + 0.001, 47]]} for x in (9, 9.001)]
    homes = [{"type": "Point", "coordinates": [9.002, 47]}] * 4
    layers = {
        "DUCTS": geojson(tmp_path / "ducts.geojson", spans, [0, "1"]),
        "CLIENTS": geojson(tmp_path / "homes.geojson", homes, [2, "1", "1.200", None]),
    }
    run = Run(OLT, **layers, CAPACITY="n", DEMAND="n")
    assert (run["STATUS"], run["SERVED_DEMAND"]) == ("over_capacity", 3)
    assert run.problems() == [("overload", 0), ("bad_demand", 2), ("bad_demand", 3), ("cable_too_large", 1)]
    assert run.column("CONNECTIONS", "n") == ["2", "1", "1.200", None]


def text_uri(folder, content, options="xField=x&yField=y"):
    (folder / "homes.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return f"{(folder / 'homes.csv').as_uri()}?{options}&crs=EPSG:4326"


def text_layer(*arguments):
    return QgsVectorLayer(text_uri(*arguments), "homes", "delimitedtext")


@pytest.mark.parametrize("given", ["layer", "uri", "path"])
@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Homes of 2026\n\nx,y\n9,47\n", "Its header is on line 3, below 'Homes of 2026'. Delete the lines above"),
        ("Homes of 2026,\nx,y\n9,47\n", "Its header is on line 2"),
        ("sep=;\nx;y\n9;47\n", "'sep=;', is a note for Excel"),
        ('x,y\n"700,000.5","6,600,000.1"\n', "Line 2 has '700,000.5' as x. Save the coordinates without thousands"),
        ("x,y\n700 000,6 600 000\n", "without thousands separators"),
        ("x,y\n9,47\n".encode("utf-16-le"), "UTF-16. Save it as CSV UTF-8"),
    ],
)
def test_a_text_file_that_cannot_be_read_gets_its_cause(tmp_path, given, content, words):
    homes = {
        "layer": text_layer(tmp_path, content),
        "uri": f"delimitedtext://{text_uri(tmp_path, content)}",
        "path": str(tmp_path / "homes.csv"),
    }
    assert words in refusal(street(), CLIENTS=homes[given], DEMAND=None)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x;y\n9;47\n", "separated by ';'"),
        ('x,y\n"9,001","47,0"\n', "Decimal separator is comma"),
        ("east,north\n9,47\n", "No line of it has the headings x, y"),
    ],
)
def test_wrong_options_for_a_text_file_are_named(tmp_path, content, words):
    assert words in refusal(street(), CLIENTS=text_layer(tmp_path, content), DEMAND=None)


@pytest.mark.parametrize(
    ("content", "served", "words"),
    [
        ("x,y\n9,47\n9.0O1,47\n9,47\n9,\n", 2, "2 of its 4 rows (lines: 3, 5). Line 3 has '9.0O1' as x"),
        ('x,y,n\n9,47,a\n9,47,12" duct\n', 1, "1 of its 2 rows (lines: 3). Check their quotes"),
        ("x,y,n\n" + "9,47,a\r9,47,b\n" * 6, 6, "6 of its 12 rows, since the file mixes kinds of line end"),
    ],
)
def test_rows_that_qgis_loses_are_listed(tmp_path, content, served, words):
    homes = text_layer(tmp_path, content)
    run = Run(street(), CLIENTS=homes, DEMAND=None)
    if homes.featureCount() != served:
        pytest.skip("this QGIS reads these rows")
    assert (run["SERVED_DEMAND"], run.problems()) == (served, [("lost_rows", None)])
    assert words in messages(run)[0]
    assert words in refusal(street(), CLIENTS=homes, DEMAND=None, STRICT=True)


def test_filters_blank_rows_and_other_geometries_lose_no_row(tmp_path):
    content = 'Title\nWKT;n\nPOINT(9 47);"two\nlines"\n;\n ; \n\nLINESTRING(9 47, 9.001 47);b\nPOINT(9 47);c\n'
    homes = text_layer(tmp_path, content, "wktField=WKT&delimiter=;&skipLines=1")
    run = Run(street(), CLIENTS=homes, DEMAND=None, STRICT=True)
    assert (run["SERVED_DEMAND"], run.problems()) == (2, [])
    QgsProject.instance().addMapLayer(homes)
    homes.selectByIds([3])
    assert Run(street(), CLIENTS=QgsProcessingFeatureSourceDefinition(homes.id(), True), DEMAND=None).problems() == []
    homes.setSubsetString("n = 'c'")
    assert Run(street(), CLIENTS=homes, DEMAND=None).problems() == []


def test_rows_of_separators_are_no_clients():
    run = Run(
        street(), CLIENTS=clients(("100 50", "64"), (None, ""), (None, None), fields="demand:string"), STRICT=True
    )
    assert (len(run.rows("CONNECTIONS")), run.problems()) == (1, [])
    assert Run(street(), DUCTS=ducts(("0 0, 100 50", "a"), (None, " "), fields="n:string")).problems() == []


def test_names_in_another_encoding_are_listed(tmp_path):
    content = "x,y,rue\n9,47,Rue de l'Été\n9,47,Quai\n".encode("cp1252")
    run = Run(street(), CLIENTS=text_layer(tmp_path, content), DEMAND=None)
    assert run.problems() == [("garbled_text", None)]
    assert "in feature 2. Set the layer's encoding" in messages(run)[0]
    homes = text_layer(tmp_path, content, "xField=x&yField=y&encoding=windows-1252")
    assert Run(street(), CLIENTS=homes, DEMAND=None).problems() == []
