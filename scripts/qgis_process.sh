#!/usr/bin/env bash
# qgis_process with this checkout enabled as a plugin, in a profile of its own and with no display.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd -P)
profile=${IPNMF_PROFILE:-${XDG_CACHE_HOME:-$HOME/.cache}/ipnmf-profile}
export QT_QPA_PLATFORM=offscreen QGIS_CUSTOM_CONFIG_PATH=$profile QGIS_PLUGINPATH=$profile/plugins
# QGIS takes its Python from the PATH, and needs the system's.
export PATH=/usr/bin:$PATH
# Debian 12's wrapper script is broken, so the program behind it is preferred.
program=$(command -v qgis_process.bin || command -v qgis_process)

if [ "$(readlink "$profile/plugins/ipnmf")" != "$root" ]; then
  mkdir -p "$profile/plugins"
  ln -sfn "$root" "$profile/plugins/ipnmf"
  "$program" plugins enable ipnmf >/dev/null 2>&1 || true # it fails when already enabled
fi
exec "$program" "$@"
