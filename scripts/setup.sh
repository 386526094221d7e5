#!/usr/bin/env bash
# Installs QGIS with apt, and the Python packages into a virtual environment on top of QGIS's own Python.
# Source it: it sets ROOT and PYTHON. It does nothing when all is there.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=${FTTH_VENV:-$ROOT/.venv}
PYTHON=$VENV/bin/python

absent=()
for package in qgis python3-qgis python3-gdal python3-scipy python3-pip python3-venv fonts-dejavu-core xvfb xauth; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || absent+=("$package")
done
if [ ${#absent[@]} -gt 0 ]; then
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" -eq 0 ] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update || echo "Some package lists could not be updated; going on with the rest."
    "${as_root[@]}" apt-get install -y --no-install-recommends "${absent[@]}"
fi

if ! cmp -s "$ROOT/scripts/requirements.txt" "$VENV/installed.txt"; then
    /usr/bin/python3 -m venv --system-site-packages "$VENV"
    # QGIS breaks on any numpy but its own, so pip must choose versions that fit that one.
    /usr/bin/python3 -c 'import numpy; print(f"numpy=={numpy.__version__}")' > "$VENV/constraints.txt"
    "$PYTHON" -m pip install --quiet -c "$VENV/constraints.txt" -r "$ROOT/scripts/requirements.txt"
    cp "$ROOT/scripts/requirements.txt" "$VENV/installed.txt"
fi
