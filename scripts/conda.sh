#!/usr/bin/env bash
# What the scripts that test in a conda-forge environment share. Source it: it sets ROOT.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# conda_environment FOLDER PACKAGE: creates the environment unless it is there. Without micromamba the script ends.
conda_environment() {
    if ! command -v micromamba >/dev/null; then
        echo "Skipped: the tests on $2 need micromamba, which is not installed."
        exit 0
    fi
    [ -x "$1/bin/python" ] || micromamba create --yes --quiet --prefix "$1" --override-channels --channel conda-forge "$2"
}

# packages_on_top FOLDER REQUIREMENTS CONSTRAINTS: installs into FOLDER-venv, so that the environment stays as it came.
packages_on_top() {
    local venv=$1-venv
    local wanted
    wanted=$(printf '%s\n%s\n' "$2" "$3")
    [ "$(cat "$venv/installed.txt" 2>/dev/null)" != "$wanted" ] || return 0
    "$1/bin/python" -m venv --system-site-packages "$venv"
    "$venv/bin/python" -m pip install --quiet --only-binary=:all: -r <(echo "$2") -c <(echo "$3")
    echo "$wanted" > "$venv/installed.txt"
}
