"""Printing results as Markdown, and choosing which sections to run."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 2) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def run_sections(sections: dict[str, Callable[[], None]]) -> None:
    """Run the sections named on the command line, or all."""
    if set(sys.argv[1:]) - set(sections):
        sys.exit(f"The sections are: {', '.join(sections)}")
    for name in sys.argv[1:] or sections:
        sections[name]()
