import pytest
from ftth_designer.solver.engines.search.interpreter import find_python


@pytest.mark.parametrize(
    ("executable", "prefix", "python"),
    [
        ("QGIS 3.40/bin/qgis-ltr-bin.exe", "QGIS 3.40/apps/Python312", "QGIS 3.40/apps/Python312/python.exe"),
        ("QGIS.app/Contents/MacOS/QGIS", "QGIS.app/Contents/Frameworks", "QGIS.app/Contents/MacOS/python"),
        ("QGIS.app/Contents/MacOS/QGIS", "QGIS.app/Contents/MacOS", "QGIS.app/Contents/MacOS/bin/python3"),
        ("usr/bin/qgis.bin", "usr", "usr/bin/python3.12"),
        ("venv/bin/python", "venv", "venv/bin/python"),
        ("opt/qgis", "opt", None),
    ],
)
def test_python_is_found_in_each_layout(tmp_path, executable, prefix, python):
    for name in filter(None, (executable, python)):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert find_python(str(tmp_path / executable), str(tmp_path / prefix), (3, 12)) == (
        python and str(tmp_path / python)
    )
