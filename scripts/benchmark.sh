#!/usr/bin/env bash
# Sets up what is missing and runs the benchmark. See --help.
source "$(dirname "$0")/setup.sh"
PYTHONPATH=$ROOT/scripts "$PYTHON" -m benchmark "$@"
