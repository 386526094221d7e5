#!/usr/bin/env bash
# Runs the tests that need QGIS on QGIS 3.44 from conda-forge, which is kept for the next run. Arguments go to pytest.
source "$(dirname "$0")/conda.sh"
ENVIRONMENT=${FTTH_QGIS344:-/var/tmp/ftth-qgis344}

conda_environment "$ENVIRONMENT" qgis=3.44
# QGIS breaks on any numpy but its own.
own_numpy=$("$ENVIRONMENT/bin/python" -c 'import numpy; print(f"numpy=={numpy.__version__}")')
packages_on_top "$ENVIRONMENT" "$(echo scipy; cat "$ROOT/scripts/requirements.txt")" "$own_numpy"

cd "$ROOT"
[ $# -gt 0 ] || set -- --numprocesses 2 tests/plugin tests/algorithms tests/solver/test_guards.py
PROJ_NETWORK=OFF micromamba run --prefix "$ENVIRONMENT" "$ENVIRONMENT-venv/bin/python" -m pytest "$@"
