#!/usr/bin/env bash
# Unmixes a simulated scene, or the given raster, through QGIS.
# Usage: scripts/demo.sh [RASTER [CLASSES]]
set -euo pipefail

scripts=$(cd "$(dirname "$0")" && pwd)
results=$(dirname "$scripts")/demo
"$scripts/setup.sh"
mkdir -p "$results"

run() {
  echo "Running $1"
  "$scripts/qgis_process.sh" run "ipnmf:$1" -- "${@:2}" >"$results/$1.log" 2>&1 || {
    tail -n 3 "$results/$1.log" >&2
    exit 1
  }
}

scene=${1:-$results/scene.tif}
[ $# -gt 0 ] || run simulate OUTPUT="$scene" ABUNDANCES="$results/true_abundances.tif"
run unmix INPUT="$scene" CLASSES="${2:-3}" OUTPUT="$results/abundances.tif" \
  ENDMEMBERS="$results/endmembers.gpkg" MODEL="$results/model.json" \
  CLASS_MAP="$results/dominant_class.tif" REPORT="$results/report.html"
[ $# -gt 0 ] || run assess INPUT="$results/abundances.tif" \
  REFERENCE="$results/true_abundances.tif" REPORT="$results/accuracy.html"

echo "The results are in $results: open abundances.tif in QGIS, and report.html in a browser."
