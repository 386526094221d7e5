#!/usr/bin/env bash
# As root: runs the tests on Debian 13 (QGIS 3.40) in a chroot, which is kept for the next run. Arguments go to pytest.
set -euo pipefail
ROOT=$(cd "$(dirname "$0")/.." && pwd)
JAIL=${FTTH_CHROOT:-/var/tmp/ftth-trixie}

if [ ! -f "$JAIL/etc/debian_version" ] || [ -d "$JAIL/debootstrap" ]; then
    command -v debootstrap >/dev/null || DEBIAN_FRONTEND=noninteractive apt-get install -y debootstrap
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    debootstrap --variant=minbase --include=ca-certificates trixie "$JAIL" ${mirror:+"$mirror"}
fi

# The chroot reaches its packages the way that this machine does.
for file in /etc/hosts /etc/resolv.conf /etc/pip.conf /etc/apt/apt.conf.d/*[pP]roxy* /etc/ssl/certs/ca-certificates.crt \
    "${PIP_CERT:-}" "${SSL_CERT_FILE:-}" "${REQUESTS_CA_BUNDLE:-}" "$HOME/.config/pip/pip.conf"; do
    [ ! -f "$file" ] || cp --dereference --parents --remove-destination "$file" "$JAIL"
done

rm -rf "$JAIL/src"
mkdir -p "$JAIL/src/ftth_designer"
tar -C "$ROOT" --exclude=./.git --exclude=./.venv --exclude=./build --exclude=__pycache__ -c . | tar -C "$JAIL/src/ftth_designer" -x
[ ! -d "$ROOT/../shared" ] || cp -r --dereference "$ROOT/../shared" "$JAIL/src/shared"

# The mounts live in a namespace of their own, and go with it.
unshare --mount bash -c 'mount --rbind /proc "$0/proc" && mount --rbind /dev "$0/dev" && exec chroot "$0" "$@"' "$JAIL" \
    env -u TMPDIR LANG=C.UTF-8 FTTH_VENV=/opt/ftth-venv bash /src/ftth_designer/scripts/test.sh "$@"
