"""The zip, the installer and the real QGIS programs, in an empty profile outside the checkout."""

import configparser
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import build_zip
import extract_text
import parameter_reference
import pytest
from ftth_designer.algorithms import requirements
from ftth_designer.plugin.installer import pip_command
from ftth_designer.solver.core.findings import CODES
from headless import ROOT
from qgis import processing
from qgis.PyQt.QtCore import QTranslator
from support.layers import Run, refusal, street

# The programs of the QGIS that runs these tests lie beside its Python, and its libraries may need these variables.
PROGRAMS = Path(sys.base_prefix) / "bin"
QGIS_PROCESS = shutil.which("qgis_process.bin", path=PROGRAMS) or "qgis_process"
LIBRARY_VARIABLES = ("GDAL_", "PROJ_", "QGIS_PREFIX_PATH", "QT_PLUGIN_PATH", "PYTHONPATH")


@pytest.fixture(scope="session")
def wheels(tmp_path_factory):
    """A local package index: the packages that the tests run on, packed as wheels again."""
    folder = tmp_path_factory.mktemp("wheels")
    for package in map(metadata.distribution, {*requirements.OLDEST, *requirements.OPTIONAL} - {"numpy"}):
        is_from_pip = Path(package.locate_file("")).is_relative_to(sys.prefix)
        if is_from_pip and (tag := re.search(r"Tag: (.*)", package.read_text("WHEEL"))):
            with zipfile.ZipFile(folder / f"{package.name}-{package.version}-{tag[1]}.whl", "w") as wheel:
                for file in package.files or ():
                    if not {"..", "__pycache__", "tests"} & set(file.parts):
                        wheel.write(file.locate(), str(file))
    return folder


class Profile:
    """QGIS as a planner has it: on its own Python, which lacks our dependencies."""

    def __init__(self, folder):
        self.folder, self.home = folder, folder / "profiles" / "default"
        with zipfile.ZipFile(build_zip.build(folder)) as archive:
            archive.extractall(self.home / "python" / "plugins")
        self.environment = {name: value for name, value in os.environ.items() if name.startswith(LIBRARY_VARIABLES)}
        self.environment |= {
            "PATH": f"{PROGRAMS}:/usr/bin:/bin",
            "HOME": str(folder),
            "LANG": "C.UTF-8",
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_COMPILE": "0",
        }

    def run(self, *command, **environment):
        outcome = subprocess.run(
            command,
            env={**self.environment, **environment},
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=240,
        )
        return outcome.returncode, outcome.stdout + outcome.stderr


def test_qgis_process_names_what_is_missing_installs_it_and_designs(tmp_path, wheels):
    profile, town = Profile(tmp_path), street()
    processing.run(
        "native:package",
        {"LAYERS": [town[name] for name in ("DUCTS", "CLIENTS", "OLT")], "OUTPUT": str(tmp_path / "in.gpkg")},
    )
    design = [QGIS_PROCESS, "run", "ftth:design", "--", "DEMAND=demand", "FIBERS=fibers.gpkg"]
    design += [f"{name}=in.gpkg|layername={name.lower()}" for name in ("DUCTS", "CLIENTS", "OLT")]
    assert profile.run(QGIS_PROCESS, "plugins", "enable", "ftth_designer")[0] == 0

    status, output = profile.run(*design)
    assert status != 0
    assert re.search(r"needs these Python packages: .*pyomo", output)
    install = re.search(r"or run: (.*ftth:installdependencies)", output)[1].split()
    assert not (profile.home / "ftth_designer_packages").exists()

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{closed.getsockname()[1]}"
        for more, cause in (({}, "cannot be reached"), ({"PIP_PROXY": address}, "the proxy refused")):
            status, output = profile.run(*install, PIP_INDEX_URL=address, **more)
            assert status != 0
            assert cause in output
            assert "-m pip install --no-deps" in output
            assert "Traceback" not in output

    assert "is ready" in profile.run(*install, PIP_NO_INDEX="1", PIP_FIND_LINKS=str(wheels))[1]
    assert not list(profile.home.glob("ftth_designer_packages/*/numpy*"))
    (tmp_path / "ours.json").write_text('{"ftth_preset": 1, "inputs": {"SPLITTER_COST_1": 50, "SPLIT_1": 2}}')
    status, output = profile.run(*design, "PRESET=ours.json", "SPLIT_1=8", "DESIGN=design.gpkg")
    assert status == 0, output
    assert float(re.search(r"\bCOST:\s+([\d.]+)", output)[1]) == pytest.approx(364.5 + 10)
    assert (tmp_path / "fibers.gpkg").exists()

    status, output = profile.run(QGIS_PROCESS, "run", "ftth:printplans", "--", "DESIGN=design.gpkg", "PDF=plans.pdf")
    assert status == 0, output
    assert (tmp_path / "plans.pdf").read_bytes().startswith(b"%PDF")


def test_the_desktop_installs_on_a_click_designs_the_sample_and_unloads_clean(tmp_path, wheels):
    profile = Profile(tmp_path)
    command = [
        "xvfb-run",
        "-a",
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        tmp_path,
        "--code",
        ROOT / "tests" / "support" / "desktop.py",
    ]
    output = profile.run(*command, QT_QPA_PLATFORM="xcb", PIP_NO_INDEX="1", PIP_FIND_LINKS=str(wheels))[1]
    assert (tmp_path / "seen.json").exists(), output
    seen = json.loads((tmp_path / "seen.json").read_text())
    layers = seen.pop("layers")
    assert layers[:2] == ["Problems", "Enclosures"] and len(set(layers)) == len(layers)
    assert {"Terminals", "Connections", "Cables", "Drop cables", "Bill of materials", "Splice plan"} <= set(layers)
    assert seen == {
        "heavy imports at start": [],
        "menu": ["Design FTTH network…", "Design by area…", "Load the sample town", "Install dependencies"],
        "installed": True,
        "designed": True,
        "left after unloading": [],
        "algorithms after reloading": 11,
    }


def test_without_pip_the_message_says_so(monkeypatch, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    monkeypatch.setattr("ftth_designer.plugin.installer.python_executable", lambda: str(tmp_path / "bin" / "python"))
    monkeypatch.setitem(requirements.OLDEST, "pyomo", "999.0")
    assert "this Python has no pip" in refusal({}, "installdependencies")


@pytest.mark.parametrize(
    ("numpy", "wanted"),
    [
        ((1, 21, 5), ["shapely>=2.0,<2.2", "scipy>=1.8,<1.11"]),
        ((1, 21, 6), ["shapely>=2.0,<2.2", "scipy>=1.8,<1.12"]),
        ((1, 24, 2), ["shapely>=2.0,<2.2", "scipy>=1.8,<1.16"]),
        ((1, 26, 4), ["shapely>=2.0", "scipy>=1.8,<1.18"]),
        ((2, 2, 4), ["shapely>=2.0", "scipy>=1.8"]),
    ],
)
def test_versions_fit_the_numpy_that_is_there(numpy, wanted):
    assert pip_command(["shapely", "scipy"], numpy)[-2:] == wanted


def test_the_zip_follows_the_repository_rules(tmp_path):
    target = build_zip.build(tmp_path)
    with zipfile.ZipFile(target) as archive:
        names, general = archive.namelist(), configparser.ConfigParser()
        general.read_string(archive.read("ftth_designer/metadata.txt").decode())
    general, project = general["general"], (ROOT / "pyproject.toml").read_text()
    assert target.stat().st_size < 25e6
    assert {"ftth_designer/LICENSE", f"ftth_designer/{general['icon']}"} <= set(names)
    assert not [name for name in names if re.search(r"/\.|/tests/|/scripts/|\.(pyc|sh|so|exe)$", name)]
    assert (general["qgisMaximumVersion"], general["hasProcessingProvider"]) == ("4.99", "yes")
    assert f'version = "{general["version"]}"' in project
    for package, oldest in requirements.OLDEST.items():
        assert f'"{package}>={oldest}"' in project
        assert package in general["about"] or package == "numpy"


def test_text_is_translatable(qapp):
    class Shouter(QTranslator):
        def translate(self, context, text, *_):
            return f"¡{text}" if context == "FtthDesigner" and text in known else text

        def isEmpty(self):
            return False

    known, translator = set(extract_text.texts()), Shouter()
    qapp.installTranslator(translator)
    try:
        algorithm = qapp.processingRegistry().createAlgorithmById("ftth:design")
        shown = [text for one in algorithm.parameterDefinitions() for text in (one.description(), one.help())]
        shown += [algorithm.displayName(), refusal(street(), DEMAND="homes"), *Run(street()).log.lines[:2]]
    finally:
        qapp.removeTranslator(translator)
    assert not [text for text in shown if not text.startswith("¡")]


def test_the_docs_match_the_code():
    assert (ROOT / "docs" / "parameters.md").read_text("utf-8") == parameter_reference.page()
    pages = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("data.md", "importing.md"))
    first_cells = "".join(line.split("|")[1] for line in pages.splitlines() if line.startswith("| "))
    assert not [code for code in CODES if f"`{code}`" not in first_cells]
