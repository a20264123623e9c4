#!/usr/bin/env bash
# Installs what is missing on Debian or Ubuntu: QGIS, its Python libraries, and any further
# packages given as arguments. The other scripts call it.
set -euo pipefail

packages=(qgis python3-qgis qgis-providers python3-gdal python3-scipy python3-sklearn
  python3-matplotlib python3-venv libopenblas0-pthread fonts-dejavu-core "$@")
missing=()
for package in "${packages[@]}"; do
  dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
((${#missing[@]})) || exit 0

as_root=()
((EUID == 0)) || as_root=(sudo)
echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get update -qq || echo "Some package lists could not be updated; trying anyway."
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
