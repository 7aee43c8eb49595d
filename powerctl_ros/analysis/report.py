"""One self-contained HTML page: figures, notes, and zoomable plots that share their time axis."""

import html
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from powerctl_ros.control.model import Array
from powerctl_ros.files.whole import write_text
from powerctl_ros.runs.trace import Envelope

from .palette import BLUE, GREEN, ORANGE, RED

_COLORS = (BLUE, ORANGE, GREEN)
_MOST_POINTS = 40_000
_WIDE = ' class="wide"'
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c }
body { max-width: 1100px; margin: 1.5em auto; padding: 0 1em }
h1 { font-size: 1.5em; overflow-wrap: anywhere }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(165px, 1fr)); gap: .6em }
dl div { background: #f3f5f8; padding: .4em .7em; border-radius: 4px; overflow-wrap: anywhere }
dl .wide { grid-column: 1 / -1 }
dt { font-size: .8em; color: #555 } dd { margin: 0; font-weight: 600 }
.note { border-left: 4px solid #d9730d; background: #fdf5ec; padding: .4em .8em }
.verdict { font-size: 1.15em; border-left: 4px solid #1f5fa8; padding: .4em .8em }
.caption { margin: 1.5em 0 0 }
pre { background: #f3f5f8; padding: 1em; overflow: auto }
"""


@dataclass(frozen=True)
class Series:
    """A line, or with `dots` a set of points. `band` has the edges of a shade around it."""

    name: str
    x: Array
    y: Array
    dots: bool = False
    band: tuple[Array, Array] | None = None
    color: str = ""

    @classmethod
    def thinned(cls, name: str, x: Array, y: Array) -> "Series":
        """At most 40,000 points, with every peak kept."""
        if len(x) > _MOST_POINTS:
            starts = np.arange(0, len(x), -(-2 * len(x) // _MOST_POINTS))
            x, y = Envelope(
                x[starts], np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
            ).zigzag()
        return cls(name, x, y)


@dataclass(frozen=True)
class Chart:
    """Panels, by their labels, one above the other. `marks` are labelled upright lines.

    `log` makes both axes logarithmic, and `log_x` only that one.
    """

    x_label: str
    panels: Mapping[str, Sequence[Series]]
    marks: Sequence[tuple[float, str]] = ()
    log: bool = False
    log_x: bool = False
    caption: str = ""


@dataclass
class Report:
    """Every string is shown as text, never as markup."""

    title: str
    figures: Mapping[str, str]
    charts: list[Chart]
    notes: list[str] = field(default_factory=list)
    appendix: str = ""
    verdict: str = ""

    def write(self, path: Path, make_room: Callable[[Path], object] | None = None) -> None:
        """Raises `ImportError` without plotly. `make_room` may move an earlier page aside."""
        text = html.escape
        cards = "".join(
            f"<div{_WIDE * (len(v) > 60)}><dt>{text(k)}</dt><dd>{text(v)}</dd></div>"
            for k, v in self.figures.items()
        )
        parts = [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">',
            f"<title>{text(self.title)}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{text(self.title)}</h1>",
            f'<p class="verdict">{text(self.verdict)}</p>' * bool(self.verdict),
            f"<dl>{cards}</dl>",
            *(f'<p class="note">{text(note)}</p>' for note in self.notes),
            "<p>Drag to zoom, and double-click to zoom out.</p>",
            *(_draw(chart, number) for number, chart in enumerate(self.charts)),
        ]
        if self.appendix:
            parts.append(
                f"<details><summary>Parameters</summary><pre>{text(self.appendix)}</pre></details>"
            )
        write_text(path, "\n".join([*parts, "</body></html>"]), make_room)


def _label(text: str) -> str:
    """plotly reads tags and entities in its labels, but not the entity for a quote."""
    return html.escape(text, quote=False)


def _draw(chart: Chart, number: int) -> str:
    from plotly import graph_objects, subplots

    rows = len(chart.panels)
    figure: Any = subplots.make_subplots(rows, 1, shared_xaxes=True, vertical_spacing=0.12 / rows)
    for row, (label, lines) in enumerate(chart.panels.items(), start=1):
        legend = f"legend{row}" if row > 1 else "legend"
        for index, series in enumerate(lines):
            color = series.color or _COLORS[index % len(_COLORS)]
            if series.band:
                shade = graph_objects.Scatter(
                    x=np.append(series.x, series.x[::-1]),
                    y=np.append(series.band[0], series.band[1][::-1]).astype(np.float32),
                    mode="none",
                    fill="toself",
                    fillcolor=color,
                    opacity=0.2,
                    showlegend=False,
                    hoverinfo="skip",
                )
                figure.add_trace(shade, row, 1)
            line = graph_objects.Scatter(
                x=series.x,
                y=series.y.astype(np.float32),
                name=_label(series.name),
                mode="markers" if series.dots else "lines",
                line={"color": color, "width": 1.2},
                marker={"color": color, "size": 5},
                legend=legend,
            )
            figure.add_trace(line, row, 1)
        axis = figure.get_subplot(row, 1).yaxis
        axis.update(title=_label(label), type="log" if chart.log else "linear", exponentformat="e")
        figure.update_layout({legend: {"y": axis.domain[1], "yanchor": "top"}})
    log_x = chart.log or chart.log_x
    for x, label in chart.marks:
        figure.add_vline(x, line={"color": RED, "dash": "dot", "width": 1})
        figure.add_annotation(
            x=math.log10(x) if log_x else x,
            y=1,
            yref="paper",
            yanchor="bottom",
            text=_label(label),
            showarrow=False,
        )
    figure.update_xaxes(type="log" if log_x else "linear")
    figure.update_xaxes(title=_label(chart.x_label), row=rows, col=1)
    figure.update_layout(
        template="plotly_white", height=130 + 175 * rows, margin={"t": 45, "b": 50}
    )
    page: str = figure.to_html(
        full_html=False,
        include_plotlyjs=number == 0,
        div_id=f"chart{number}",
        config={"displaylogo": False, "showSendToCloud": False},
    )
    return f'<p class="caption">{html.escape(chart.caption)}</p>' * bool(chart.caption) + page
