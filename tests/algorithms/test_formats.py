"""Any CRS, any file format, any way to write a number."""

import math

import pytest
from ftth_designer.algorithms.parameters import DESIGN_LAYERS
from ftth_designer.algorithms.values import parse_number
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QByteArray
from support.layers import SHARED, Run, clients, ducts, layer, needs_shared, points, real, refusal, street

FORMATS = [
    ("GPKG", "EPSG:4326"), ("GPKG", "EPSG:3857"), ("GPKG", "EPSG:21781"),
    ("GPKG", "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"),
    ("ESRI Shapefile", "EPSG:32632"), ("GeoJSON", "EPSG:4326"), ("LIBKML", "EPSG:4326"), ("DXF", "EPSG:32632"),
    ("CSV", "EPSG:4326"), ("XLSX", "EPSG:32632"), ("ODS", "EPSG:32632"),
]  # fmt: skip


def saved(folder, source, name, driver, crs):
    """A layer of a GeoPackage as a user would load it from another format."""
    suffix = {"ESRI Shapefile": "shp", "LIBKML": "kml"}.get(driver, driver.lower())
    path, options = folder / f"{name} é中.{suffix}", {"dstSRS": crs, "layers": [name]}
    if driver in ("CSV", "XLSX", "ODS"):
        table = folder / f"{name}.csv" if driver != "CSV" else path
        gdal.VectorTranslate(
            str(table),
            str(source),
            format="CSV",
            layerCreationOptions=["GEOMETRY=AS_WKT", "GEOMETRY_NAME=WKT", "SEPARATOR=SEMICOLON"],
            **options,
        )
        if driver == "CSV":
            return QgsVectorLayer(
                f"{path.as_uri()}?delimiter=;&wktField=WKT&crs={crs}&detectTypes=no", name, "delimitedtext"
            )
        gdal.VectorTranslate(str(path), str(table), format=driver, layerName="sheet")
        path = path.with_suffix(".vrt")
        path.write_text(
            f'<OGRVRTDataSource><OGRVRTLayer name="sheet">'
            f"<SrcDataSource>{path.with_suffix('.' + suffix)}</SrcDataSource>"
            f"<GeometryType>wkb{'LineString' if name == 'ducts' else 'Point'}</GeometryType><LayerSRS>{crs}</LayerSRS>"
            '<OpenOptions><OOI key="HEADERS">FORCE</OOI></OpenOptions>'
            '<GeometryField encoding="WKT" field="WKT"/></OGRVRTLayer></OGRVRTDataSource>'
        )
        gdal.SetConfigOption(f"OGR_{driver}_HEADERS", "FORCE")
    elif driver == "DXF":  # it has no attributes but the name of a layer
        query = f"SELECT geom, CAST({'demand' if name == 'clients' else 0} AS TEXT) AS Layer FROM {name}"
        gdal.VectorTranslate(str(path), str(source), format=driver, dstSRS=crs, SQLStatement=query)
    else:
        gdal.VectorTranslate(str(path), str(source), format=driver, **options)
    result = QgsVectorLayer(str(path), name)
    if driver == "DXF":
        result.setCrs(QgsCoordinateReferenceSystem(crs))
    return result


def run_saved(folder, source, formats, **parameters):
    layers = {
        key: saved(folder, source, key.lower(), *form)
        for key, form in zip(("DUCTS", "CLIENTS", "OLT"), formats, strict=True)
    }
    return Run(layers, DEMAND="Layer" if formats[1][0] == "DXF" else "demand", **parameters)


@pytest.fixture
def package(tmp_path):
    from qgis import processing

    layers = [ducts("0 0, 100 0", "100 0.4, 100 50"), clients(("100 50", 64)), points("olt", "0 0")]
    processing.run("native:package", {"LAYERS": layers, "OUTPUT": str(tmp_path / "source.gpkg"), "SAVE_STYLES": False})
    source = gdal.OpenEx(str(tmp_path / "source.gpkg"))
    assert source.GetLayer(0).GetGeometryColumn() == "geom"
    return tmp_path / "source.gpkg"


@pytest.mark.parametrize("index", range(len(FORMATS)), ids=[" ".join(form) for form in FORMATS])
def test_each_layer_may_have_its_own_format_and_crs(tmp_path, package, index):
    context = QgsProcessingContext()
    context.setEllipsoid("NONE")
    run = run_saved(tmp_path, package, [FORMATS[index - turn] for turn in range(3)], context=context, MAX_DROP=3)
    assert (run["COST"], run["SERVED_DEMAND"]) == (pytest.approx(364.5, abs=0.005), 64)
    assert run.layer("FIBERS").crs().isGeographic() == (FORMATS[index][1] == "EPSG:4326")


def test_a_drawing_without_a_crs_is_given_one_beside_its_path(tmp_path, package):
    paths = {key: saved(tmp_path, package, key.lower(), "DXF", "EPSG:32632").source() for key in ("DUCTS", "CLIENTS")}
    parameters = {**paths, "OLT": f"{package}|layername=olt", "DEMAND": "Layer"}
    assert "has no CRS" in (message := refusal(parameters)) and "ASSUMED_CRS=" in message
    run = Run(parameters, ASSUMED_CRS="EPSG:32632")
    assert (run["COST"], run.layer("FIBERS").crs().authid()) == (pytest.approx(364.5, abs=0.005), "EPSG:32632")


@needs_shared
@pytest.mark.parametrize("form", FORMATS, ids=" ".join)
def test_planken_costs_the_same_however_it_is_saved(tmp_path, form):
    run = run_saved(tmp_path, SHARED / "data" / "planken.gpkg", [form] * 3, TARGET_GAP=0.4)
    assert (run["SERVED_DEMAND"], run["COST"]) == (213, pytest.approx(1829, rel=0.005))


@needs_shared
def test_layers_may_be_given_by_path():
    run = Run(real("planken"), "checknetwork")
    assert (run["SERVED_DEMAND"], set(run.column("PROBLEMS", "layer"))) == (213, {"ducts", "clients"})


@pytest.mark.parametrize(
    ("value", "number"),
    [
        (12, 12), (12.0, 12), ("12", 12), (" 12 ", 12), ("12,0", 12), ("12.50", 12.5),
        ("1 200", 1200), ("1\u00a0200,5", 1200.5),
        ("1\u202f200", 1200), ("1'200", 1200), ("1e2", 100), ("0,125", 0.125),
        ("-3", -3), ("", None), (" ", None), (None, None),
    ],
)  # fmt: skip
def test_numbers(value, number):
    assert parse_number(value) == number


@pytest.mark.parametrize(
    "value", ["1,200", "1.200", "1 2", "12 FO", "n/a", "nan", "inf", "1_0", "1e999", math.nan, [1]]
)
def test_what_is_not_plainly_a_number_is_not_guessed(value):
    assert math.isnan(parse_number(value))


def test_filters_and_selections():
    homes = clients(("100 50", 64), ("0 0", 5), ("100 0", 7))
    QgsProject.instance().addMapLayer(homes)
    homes.setSubsetString("demand > 5")
    assert Run(street(), CLIENTS=homes)["SERVED_DEMAND"] == 71
    homes.selectByIds([1])
    run = Run(street(), CLIENTS=QgsProcessingFeatureSourceDefinition(homes.id(), True))
    assert (run["COST"], run.column("CONNECTIONS", "client_fid")) == (pytest.approx(364.5), [1])


@pytest.mark.parametrize("demand", ["nb logé-户", '"nb logé-户"', 'to_int("nb logé-户") / 2 + 32'])
def test_a_demand_is_a_bare_field_name_or_an_expression(demand):
    assert (
        Run(street(), CLIENTS=clients(("100 50", "64"), fields="nb logé-户:string"), DEMAND=demand)["SERVED_DEMAND"]
        == 64
    )


def test_an_area_keeps_the_clients_inside_and_the_ducts_outside():
    area = layer("area", ["Polygon((90 40, 110 40, 110 50, 90 50, 90 40))"])
    run = Run(street(), CLIENTS=clients(("50 0", 9), ("100 50", 64)), AREA=area)
    assert (run["COST"], run["UNSERVED_DEMAND"], run.column("CONNECTIONS", "client_fid")) == (
        pytest.approx(364.5),
        0,
        [2],
    )


def awkward_clients():
    fields = "fid:integer,demand:integer,STATUS:string,geom:string,adresse postale 1:string,adresse postale 2:string"
    return clients(
        ("100 50", 7, 64, "Зданіе", "a", "Rue de l'Été", "東京"),
        ("900 0", 7, 2, "=1+1", "b", None, "-5"),
        fields=fields,
    )


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "one.gpkg"])
def test_outputs_lose_nothing(tmp_path, suffix):
    parameters = {**street(), "CLIENTS": awkward_clients()}
    paths = {
        name: str(tmp_path / "résumé 中" / (suffix if "." in suffix else f"{name}.{suffix}")) for name in DESIGN_LAYERS
    }
    scratch, written = Run(parameters), Run(parameters, **paths)
    for name in DESIGN_LAYERS:
        for expected, row in zip(scratch.rows(name), written.rows(name), strict=True):
            row.pop("fid", None)
            assert row.pop("shape").length() == pytest.approx(expected.pop("shape").length())
            assert list(row.values()) == pytest.approx(list(expected.values()))
            assert name == "CONNECTIONS" or list(row) == list(expected)
    first = written.rows("CONNECTIONS")[0]
    assert (first["status"], first["src_STATUS"], first["src_fid"], first["src_demand"]) == ("served", "Зданіе", 7, 64)


def test_a_csv_tells_excel_its_encoding_and_keeps_text_as_text(tmp_path):
    Run(street(), CLIENTS=awkward_clients(), CONNECTIONS=str(tmp_path / "out.csv"))
    text = (tmp_path / "out.csv").read_text("utf-8")
    assert text.startswith("\ufeffconn_id,")
    assert ",'=1+1," in text
    assert "'-5" not in text
    assert "東京" in text


@pytest.mark.parametrize(("suffix", "formula"), [("xlsx", "of:=1+1"), ("ods", "'of:=1+1")])
def test_a_spreadsheet_cell_that_is_typed_as_text_needs_no_apostrophe(tmp_path, suffix, formula):
    homes = clients(("100 50", 64, "+33 1", "=1+1", "of:=1+1"), fields="demand:integer,a:string,b:string,c:string")
    (row,) = Run(street(), CLIENTS=homes, CONNECTIONS=str(tmp_path / f"out.{suffix}")).rows("CONNECTIONS")
    assert (row["a"], row["b"], row["c"]) == ("+33 1", "=1+1", formula)


def test_tables_in_a_geopackage_print_no_error(tmp_path, capfd):
    run = Run(street(), **dict.fromkeys(DESIGN_LAYERS, str(tmp_path / "all.gpkg")))
    assert "ERROR" not in capfd.readouterr().err
    assert run.layer("FIBERS").hasSpatialIndex() == QgsVectorLayer.SpatialIndexPresence.SpatialIndexPresent


def test_a_shapefile_is_utf8_whatever_the_dialog_says_and_takes_binary_fields(tmp_path):
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / "out.shp"))
    output.createOptions = {"fileEncoding": "windows-1252"}
    homes = clients(("100 50", 64, "Зданіе", QByteArray(b"\x01\xff")), fields="demand:integer,gap:string,photo:binary")
    (row,) = Run(street(), CLIENTS=homes, CONNECTIONS=output).rows("CONNECTIONS")
    assert (row["gap"], row["photo"]) == ("Зданіе", "01ff")
