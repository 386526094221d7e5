#!/usr/bin/env bash
# Runs the static checks: ruff on all code, and mypy, Bandit and the Qt6 rules on the source.
source "$(dirname "$0")/setup.sh"
cd "$ROOT"
"$PYTHON" -m ruff check .
"$PYTHON" -m ruff format --check .
"$PYTHON" -m bandit --quiet -r __init__.py plugin algorithms solver
# QGS402 asks for QMetaType, which QGIS 3.22 does not take.
"$PYTHON" -m flake8 --select=QGS1,QGS4 --extend-ignore=QGS402,QGS105 __init__.py plugin algorithms

# mypy takes the package's name from its folder.
link=$(mktemp -d)
trap 'rm -r "$link"' EXIT
ln -s "$ROOT" "$link/ftth_designer"
cd "$link"
MYPYPATH=$link:$ROOT/scripts "$PYTHON" -m mypy --config-file "$ROOT/pyproject.toml" --cache-dir "$ROOT/.mypy_cache" \
    --explicit-package-bases ftth_designer/{__init__.py,plugin,algorithms,solver} "$ROOT/scripts"
