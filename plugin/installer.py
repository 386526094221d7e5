"""Installs the missing packages into the profile with pip, leaving QGIS's numpy alone."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess  # nosec B404
import sys
from collections.abc import Callable
from urllib.parse import quote

from qgis.core import QgsSettings

from ..algorithms import requirements
from ..solver.core.errors import CancelledError, InputError
from ..solver.core.text import later, tr
from ..solver.engines.search.interpreter import NO_WINDOW, python_executable
from . import packages

# By package: each release that raised its demand on numpy, oldest first, with the numpy that it needs.
# pip cannot look this up itself, since it installs without dependencies so as to leave numpy alone.
_NUMPY_NEEDED: dict[str, dict[str, tuple[int, ...]]] = {
    "shapely": {"2.2": (1, 26)},
    "scipy": {
        "1.11": (1, 21, 6),
        "1.12": (1, 22, 4),
        "1.14": (1, 23, 5),
        "1.16": (1, 25, 2),
        "1.17": (1, 26, 4),
        "1.18": (2, 0),
    },
}
_LAST_WORDS = 300  # characters of pip's output, where the cause is unknown
_PROXY_REFUSED = later("the proxy refused the connection. Check it under Settings > Options > Network")
_CAUSES = (
    (
        ("No module named pip",),
        later("this Python has no pip. Install python3-pip with the OSGeo4W setup or your package manager"),
    ),
    (
        ("SOCKS support",),
        later(
            "pip cannot use your SOCKS5 proxy without the package PySocks. "
            "Install that the way that QGIS was installed, or set an HTTP proxy under Settings > Options > Network"
        ),
    ),
    (("ProxyError", "407"), _PROXY_REFUSED),
    (("SSLError", "CERTIFICATE"), later("the server's certificate was not trusted, as happens behind a company proxy")),
    (
        ("ConnectionError", "ConnectTimeout", "ReadTimeout", "Connection refused", "Connection broken"),
        later("the package index cannot be reached. Go online, or set your proxy under Settings > Options > Network"),
    ),
    (("No matching distribution",), later("the package index has no ready-made version for this Python")),
    (
        ("Permission denied", "No space left", "Access is denied", "[WinError 5]", "[WinError 32]"),
        later("the profile folder cannot be written, or a running QGIS holds a file in it"),
    ),
)


def pip_command(names: list[str], numpy_version: tuple[int, ...]) -> list[str]:
    wanted = [_versions_that_fit(name, numpy_version) for name in names]
    options = ["--no-deps", "--only-binary=:all:", "--upgrade", "--target", str(packages.folder())]
    return [python_executable() or "python", "-m", "pip", "install", *options, *wanted]


def _versions_that_fit(name: str, numpy_version: tuple[int, ...]) -> str:
    """A requirement for pip, such as "scipy>=1.8,<1.11"."""
    requirement = f"{name}>={requirements.oldest(name)}"
    for release, needed in _NUMPY_NEEDED.get(name, {}).items():
        if numpy_version < needed:
            return f"{requirement},<{release}"
    return requirement


def install(cancelled: Callable[[], bool]) -> str:
    """Returns what to tell the user. Raises `InputError` with the cause and the command if it fails."""
    names = requirements.missing()
    optional = requirements.missing(requirements.OPTIONAL)
    if sys.version_info < requirements.OLDEST_PYTHON:
        raise InputError(requirements.complaint())
    if "numpy" in names:
        raise InputError(
            tr("QGIS's own numpy is missing or too old. Install or upgrade it the way that QGIS was installed.")
        )
    if not (names or optional):
        return tr("FTTH Designer has all that it needs.")
    _install(names or optional, cancelled)
    try:
        if names and optional:
            _install(optional, cancelled)
    except InputError as error:
        return tr("{done} It cannot write a workbook yet. {why}", done=_outcome(names), why=error)
    return _outcome(names + optional)


def _install(names: list[str], cancelled: Callable[[], bool]) -> None:
    command = pip_command(names, requirements.version_numbers(requirements.version_of("numpy")))
    try:
        for name in names:  # pip leaves an older version's record behind, which would hide the new one
            for record in packages.folder().glob("*.dist-info"):
                if record.name.lower().startswith(f"{name}-"):
                    shutil.rmtree(record)
        succeeded, output = _run(command, cancelled)
    except OSError as error:
        succeeded = False
        output = str(error)
    if not succeeded:
        failure = tr("Installing {packages} failed: {cause}.", packages=", ".join(names), cause=_cause(output))
        raise InputError(f"{failure}\n{_by_hand(command)}")
    packages.activate()


def _cause(output: str) -> str:
    """Why pip failed, in words that a planner can act on; or else the end of what it printed."""
    if "NewConnectionError" in output and "PIP_PROXY" in _pip_environment():
        return tr(_PROXY_REFUSED)  # the only connection that pip opens. Newer versions of it do not say so
    for signs, text in _CAUSES:
        if any(sign in output for sign in signs):
            return tr(text)
    return output.strip()[-_LAST_WORDS:]


def _outcome(names: list[str]) -> str:
    if any(name in sys.modules for name in names):
        return tr("Installed {packages}. An older version is in use, so restart QGIS.", packages=", ".join(names))
    return tr("Installed {packages}. FTTH Designer is ready.", packages=", ".join(names))


def _by_hand(command: list[str]) -> str:
    if sys.platform == "win32":  # QGIS's Python finds its libraries only in that shell
        typed = " ".join(f'"{word}"' if set(word) & set(" <>,&") else word for word in command)
        return tr("To do it by hand, close QGIS and run this in the OSGeo4W Shell:\n{command}", command=typed)
    return tr("To do it by hand, run this in a terminal and restart QGIS:\n{command}", command=shlex.join(command))


def _pip_environment() -> dict[str, str]:
    return {"PIP_RETRIES": "1", "PIP_NO_INPUT": "1", "PIP_USER": "0", **_proxy(), **os.environ}


def _run(command: list[str], cancelled: Callable[[], bool]) -> tuple[bool, str]:
    with subprocess.Popen(  # nosec B603
        command,
        env=_pip_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        creationflags=NO_WINDOW,
    ) as process:
        while not cancelled():
            try:
                output = process.communicate(timeout=0.2)[0]
            except subprocess.TimeoutExpired:
                continue
            return process.returncode == 0, output
        process.kill()
    raise CancelledError


def _proxy() -> dict[str, str]:
    """QGIS's proxy setting, for pip. It goes by the environment, so that no message shows its password."""
    settings = QgsSettings()
    renamed = settings.contains("proxy/proxy-enabled")  # QGIS 4 writes proxy-host for proxyHost, and so on
    enabled, kind, host, port, user, secret = (
        str(settings.value(f"proxy/proxy-{key}" if renamed else f"proxy/proxy{key.title()}", "") or "")
        for key in ("enabled", "type", "host", "port", "user", "password")
    )
    if enabled.lower() not in ("true", "1") or not host or kind == "DefaultProxy":  # pip finds the system's by itself
        return {}
    scheme, usual_port = ("socks5h", 1080) if kind == "Socks5Proxy" else ("http", 8080)
    login = f"{quote(user, safe='')}:{quote(secret, safe='')}@" if user else ""
    return {"PIP_PROXY": f"{scheme}://{login}{host.split('://')[-1]}:{port or usual_port}"}
