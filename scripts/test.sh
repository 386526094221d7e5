#!/usr/bin/env bash
# Sets up what is missing and runs the tests, two at a time. Arguments go to pytest.
source "$(dirname "$0")/setup.sh"
cd "$ROOT"
"$PYTHON" -m pytest --numprocesses 2 "$@"
