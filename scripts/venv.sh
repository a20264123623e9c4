# Sourced by the other scripts: `use_venv PACKAGE...` makes .venv, installs into it, and enters it.

use_venv() {
  # QGIS belongs to the system's Python, whichever one is first on the PATH.
  [ -x .venv/bin/pip ] || /usr/bin/python3 -m venv --system-site-packages .venv
  # GDAL's bindings are built against the system's NumPy, so pip must not replace it.
  local numpy
  numpy=$(/usr/bin/python3 -c 'import numpy; print(numpy.__version__)')
  .venv/bin/pip install --quiet --disable-pip-version-check "numpy==$numpy" "$@"
  # The checkout is the package, whatever its folder is called.
  mkdir -p .venv/src
  ln -sfn "$PWD" .venv/src/ipnmf
  export PATH="$PWD/.venv/bin:$PATH"
}
