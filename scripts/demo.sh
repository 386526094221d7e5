#!/usr/bin/env bash
# Sets up what is missing and designs the sample town. The optional argument is the output folder.
source "$(dirname "$0")/setup.sh"
"$PYTHON" "$ROOT/scripts/demo.py" "$@"
