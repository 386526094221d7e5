#!/usr/bin/env bash
# Runs the solver's tests on the oldest Python and packages that the plugin allows, without QGIS. Arguments go to pytest.
source "$(dirname "$0")/conda.sh"
ENVIRONMENT=${FTTH_OLDEST:-/var/tmp/ftth-oldest}

conda_environment "$ENVIRONMENT" python=3.10
# "scipy>=1.8" in pyproject.toml becomes "scipy==1.8.*".
oldest=$(grep '^dependencies' "$ROOT/pyproject.toml" | grep -oE '[a-z]+>=[0-9.]+' | sed -E 's/>=(.*)/==\1.*/')
packages_on_top "$ENVIRONMENT" "$(printf '%s\n' "$oldest" pytest pytest-xdist psutil openpyxl)" ""

cd "$ROOT"
[ $# -gt 0 ] || set -- --numprocesses 2 tests/solver
"$ENVIRONMENT-venv/bin/python" -m pytest "$@"
