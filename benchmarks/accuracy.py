"""The tables of docs/accuracy.md."""

from __future__ import annotations

import sys

from . import blind, data, supervised
from .tables import run_sections

if __name__ == "__main__":
    if not (data.DATA / "roberts").is_dir():
        sys.exit(f"The public test data is not in {data.DATA}. Set IPNMF_DATA to its folder.")
    run_sections(
        {
            "default": blind.default,
            "scenes": blind.scenes,
            "vegetation": blind.berlin_vegetation,
            "ablation": blind.ablation,
            "paper": blind.paper,
            "berlin": supervised.berlin,
            "roberts": supervised.roberts,
        }
    )
