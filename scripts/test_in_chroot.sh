#!/usr/bin/env bash
# Runs the whole suite on another Debian release, and so on its QGIS. Needs root, and about 3 GB.
# Usage: sudo scripts/test_in_chroot.sh bookworm|trixie [PYTEST ARGUMENTS]
# bookworm has QGIS 3.22 and trixie 3.40. The chroot is kept for the next run.
set -euo pipefail

cd "$(dirname "$0")/.."
release=${1:?Say which release: bookworm or trixie}
chroot=/var/tmp/ipnmf-$release
scripts/setup.sh debootstrap git
[ -x "$chroot/usr/bin/apt-get" ] || debootstrap --variant=minbase "$release" "$chroot"
for file in /etc/resolv.conf /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
  [ ! -e "$file" ] || install -D -m 644 "$file" "$chroot$file"
done

checkout=$chroot/ipnmf/checkout
mkdir -p "$checkout" "$chroot/ipnmf/data"
find "$checkout" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -r {} +
git ls-files -z --cached --others --exclude-standard |
  tar --null --files-from - --ignore-failed-read -c | tar -x -C "$checkout"

data=${IPNMF_DATA:-../shared/data}
[ ! -d "$data" ] || cp -ru "$data/." "$chroot/ipnmf/data"
# The mounts live in a namespace of their own, and vanish with it.
unshare --mount bash -c 'mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" &&
  exec chroot "$0" env IPNMF_DATA=/ipnmf/data LANG=C.UTF-8 /ipnmf/checkout/scripts/test.sh "$@"' \
  "$chroot" "${@:2}"
