"""The installer on platforms and behind proxies that are faked."""

import sys
from types import SimpleNamespace

import pytest
from ftth_designer.algorithms import requirements
from ftth_designer.plugin import installer
from ftth_designer.solver import InputError
from qgis.core import QgsSettings


@pytest.fixture
def windows(monkeypatch):
    faked = SimpleNamespace(**vars(sys) | {"platform": "win32"})
    for module in (requirements, installer):
        monkeypatch.setattr(module, "sys", faked)


@pytest.fixture
def settings(qapp):
    yield QgsSettings()
    QgsSettings().remove("proxy")


@pytest.fixture
def pip_prints(monkeypatch):
    """Stands a failing program in for pip, which prints the value of a Python expression."""

    def run(expression):
        failing = [sys.executable, "-c", f"import os; print({expression}); exit(1)"]
        monkeypatch.setattr(installer, "pip_command", lambda *_: failing)
        monkeypatch.setitem(requirements.OLDEST, "pyomo", "999.0")
        monkeypatch.delenv("PIP_PROXY", raising=False)
        with pytest.raises(InputError) as failure:
            installer.install(lambda: False)
        return str(failure.value)

    return run


@pytest.mark.parametrize(("version", "lacking"), [("1.14.0", ["highspy"]), ("1.15.0", ["highspy"]), ("1.15.1", [])])
def test_windows_needs_a_newer_highspy(qapp, monkeypatch, request, version, lacking):
    monkeypatch.setattr(requirements, "version_of", lambda name: version if name == "highspy" else "99.0")
    assert not requirements.missing()
    request.getfixturevalue("windows")
    assert requirements.missing() == lacking
    assert installer.pip_command(["highspy"], (2, 2))[-1] == "highspy>=1.15.1"


@pytest.mark.parametrize("qgis", [3, 4])
@pytest.mark.parametrize(
    ("enabled", "kind", "proxy"),
    [
        (True, "HttpProxy", "http://me:a%40b@127.0.0.1:81"),
        (True, "Socks5Proxy", "socks5h://me:a%40b@127.0.0.1:81"),
        (True, "DefaultProxy", None),
        (False, "HttpProxy", None),
    ],
)
def test_pip_gets_the_proxy_of_qgis(settings, pip_prints, qgis, enabled, kind, proxy):
    values = {"Enabled": enabled, "Type": kind, "Host": "127.0.0.1", "Port": 81, "User": "me", "Password": "a@b"}
    for key, value in values.items():
        settings.setValue(f"proxy/proxy{key}" if qgis == 3 else f"proxy/proxy-{key.lower()}", value)
    assert f"failed: {proxy}." in pip_prints("os.environ.get('PIP_PROXY')")


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("PermissionError: Access is denied: highspy.pyd", "cannot be written"),
        ("PermissionError: [WinError 5] Zugriff verweigert", "cannot be written"),
        ("ERROR: Missing dependencies for SOCKS support.", "without the package PySocks"),
    ],
)
def test_a_failure_on_windows_names_its_cause_and_the_shell(qapp, windows, pip_prints, output, cause):
    message = pip_prints(repr(output))
    assert cause in message
    assert "in the OSGeo4W Shell" in message


def test_the_plugin_is_ready_though_an_optional_package_fails(qapp, monkeypatch):
    def pip(names, _):
        return [sys.executable, "-c", f"exit({int('xlsxwriter' in names)})"]

    monkeypatch.setattr(installer, "pip_command", pip)
    monkeypatch.setitem(requirements.OPTIONAL, "xlsxwriter", "999.0")
    assert not requirements.complaint()
    with pytest.raises(InputError, match="Installing xlsxwriter failed"):
        installer.install(lambda: False)
    monkeypatch.setitem(requirements.OLDEST, "absent", "1.0")
    assert "is ready. It cannot write a workbook yet" in installer.install(lambda: False)
