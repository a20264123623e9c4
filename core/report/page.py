"""Building one HTML file. Every piece of text is escaped here."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from ..progress import Progress

Figure = Any

_STYLE = """
body { font: 15px/1.45 system-ui, "Segoe UI", sans-serif; color: #222; background: #fff;
       max-width: 940px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #ddd }
table { border-collapse: collapse; margin: 0.8em 0 }
td, th { padding: 0.25em 0.8em; border-bottom: 1px solid #e4e4e4; text-align: left }
.number { text-align: right; font-variant-numeric: tabular-nums }
.warning { background: #fff4d6; border-left: 4px solid #e0a000; padding: 0.5em 0.8em }
img { max-width: 100% }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f5f5f5; padding: 0.8em }
"""


class Page:
    def __init__(self, title: str, progress: Progress) -> None:
        self._title = escape(title)
        self._progress = progress
        self._parts: list[str] = []
        self._lacks_figures = False

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def warning(self, text: str) -> None:
        self._parts.append(f'<p class="warning">{escape(text)}</p>')

    def verbatim(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], colours: Sequence[str] = ()
    ) -> None:
        """Numbers are aligned and rounded. `colours` puts a swatch before each first row's name."""
        body = [list(row) for row in rows]
        numeric = [not isinstance(cell, str) for cell in (body[0] if body else header)]
        align = [' class="number"' if flag else "" for flag in numeric]
        lines = ["".join(f"<th{how}>{escape(title)}</th>" for title, how in zip(header, align))]
        for number, row in enumerate(body):
            cells = [escape(_formatted(cell)) for cell in row]
            if number < len(colours):
                cells[0] = f'<span style="color:{colours[number]}">&#9632;</span> {cells[0]}'
            lines.append("".join(f"<td{how}>{cell}</td>" for cell, how in zip(cells, align)))
        self._parts.append("<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>")

    def figure(self, description: str, height: float, draw: Callable[[Figure], None]) -> None:
        """A picture `height` inches high, which `draw` fills."""
        self._progress.check()
        try:
            # Not pyplot: it keeps global state, and may start a window from this worker thread.
            from matplotlib.backends.backend_agg import FigureCanvasAgg
            from matplotlib.figure import Figure as Blank
        except ImportError:
            if not self._lacks_figures:
                self.warning("This report has no figures, because Matplotlib is not installed.")
                self._progress.warn("The report has no figures: install Matplotlib to get them.")
            self._lacks_figures = True
            return
        figure = Blank((9.2, height), dpi=100, constrained_layout=True)
        picture = io.BytesIO()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # letters that the font lacks
            draw(figure)
            self._progress.check()
            FigureCanvasAgg(figure).print_png(picture, metadata={"Software": None})
        data = base64.b64encode(picture.getvalue()).decode()
        self._parts.append(
            f'<p><img alt="{escape(description)}" src="data:image/png;base64,{data}"></p>'
        )

    def html(self) -> str:
        return (
            f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            f"<title>{self._title}</title>"
            f"<style>{_STYLE}</style></head>\n<body><h1>{self._title}</h1>\n"
            + "\n".join(self._parts)
            + "\n</body></html>\n"
        )


def _formatted(cell: Any) -> str:
    if not isinstance(cell, (float, np.floating)):
        return str(cell)
    cell = float(cell)
    if not np.isfinite(cell):
        return "-"
    return (
        f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}" if 99 < cell < 100 else f"{cell:.3g}"
    )
