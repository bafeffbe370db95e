"""Charts as inline SVG."""

import io
import logging
import re
import warnings
from datetime import date
from itertools import cycle
from typing import Any

import numpy as np
from msgspec.structs import replace

from varcli.extras import require
from varcli.phrases import visible
from varcli.views.page import Chart, Contours, Trace

# Under cron there may be no home folder for its font cache, which is no news to the user.
logging.getLogger("matplotlib").setLevel(logging.ERROR)
matplotlib = require("matplotlib", "html", "HTML")

_INK = "#1c2430"
_GREY = "#6b7684"
_SERIES = ("#1f4e8c", "#d9822b", "#2a8a6d", "#8a5aa8", "#b0485c", "#5b6b7d")
_TONES = {
    "faint": "#b4bdc9",
    "bad": "#c0392b",
    "good": "#2a8a6d",
    "caution": "#d9822b",
    "strong": _INK,
    "plain": _SERIES[0],
}
_STYLE = {
    "svg.fonttype": "none",
    # A name with dollar signs is a name, not a formula.
    "text.parse_math": False,
    "font.size": 8.5,
    "text.color": _INK,
    "axes.edgecolor": "#c9d0d9",
    "axes.labelcolor": _GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#edf0f4",
    "xtick.color": _GREY,
    "ytick.color": _GREY,
    "legend.frameon": False,
    "date.converter": "concise",
}


def chart_svg(chart: Chart, narrow: bool = False) -> str:
    """`narrow` draws a wide chart for a phone, where it would otherwise shrink until its text could not be read."""
    from matplotlib import style
    from matplotlib.figure import Figure

    salt = f"{visible(chart.title)} narrow" if narrow else visible(chart.title)
    if narrow:
        chart = replace(chart, wide=False)
    # The salt makes the ids repeatable, and different in each chart of a page.
    with style.context(["default", _STYLE | {"svg.hashsalt": salt}]), warnings.catch_warnings():
        # The browser sets the text, so a glyph that matplotlib's font lacks does not matter.
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(8.4, 2.3) if chart.wide else (4.1, 3.1), layout="constrained")
        _draw(figure.add_subplot(), chart)
        stream = io.StringIO()
        figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = stream.getvalue()
    # Inside HTML an SVG needs no namespaces, and its style rule and group ids would reach the whole page.
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    return re.sub(r'<style.*?</style>|(?<=<g) id="[\w.]+"', "", svg, flags=re.DOTALL)


def _draw(axes: Any, chart: Chart) -> None:
    if chart.contours is not None:
        _contours(axes, chart.contours)
    colours = cycle(_SERIES)
    dashed_colours = cycle(_SERIES)
    legend = []
    for curve in chart.curves:
        own = dashed_colours if curve.style == "dashed" else colours
        handle = _curve(
            axes, curve, _TONES[curve.tone] if curve.tone else _SERIES[0] if curve.style == "band" else next(own)
        )
        if curve.label:
            legend.append((handle, visible(curve.label)))
    if chart.rules:
        # Room for their labels above the curves.
        axes.margins(y=0.18)
    for at, (label, x) in enumerate(sorted(chart.rules, key=lambda rule: rule[1])):
        axes.axvline(x, color=_INK, linewidth=1, linestyle="--" if at else "-")
        side = 1 if at else -1
        axes.annotate(
            visible(label),
            (x, 0.97 - 0.08 * at),
            xycoords=("data", "axes fraction"),
            xytext=(4 * side, 0),
            textcoords="offset points",
            ha="left" if at else "right",
            va="top",
        )
    dated = any(curve.x and isinstance(curve.x[0], date) for curve in chart.curves)
    for axis in (axes.yaxis,) if dated else (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_tick)
    if dated:
        from matplotlib.dates import ConciseDateFormatter, DayLocator

        if np.ptp(axes.get_xlim()) < 8:
            axes.xaxis.set_major_locator(DayLocator())
            axes.xaxis.set_major_formatter(ConciseDateFormatter(DayLocator()))
    elif chart.x_names:
        upright = len(chart.x_names) > (20 if chart.wide else 9)
        axes.set_xticks(
            range(len(chart.x_names)), [visible(name) for name in chart.x_names], rotation=90 if upright else 0
        )
        axes.grid(visible=False, axis="x")
        axes.axhline(0, color=_GREY, linewidth=0.8)
    else:
        counts = all(isinstance(x, int) for curve in chart.curves for x in curve.x)
        axes.locator_params(axis="x", nbins=9 if chart.wide else 5, integer=counts)
    axes.set(xlabel=visible(chart.x_label), ylabel=visible(chart.y_label))
    if not chart.y_label:
        axes.set_yticks([])
    if legend:
        columns = len(legend) if chart.wide else 2 if len(legend) == 4 else 3
        axes.legend(
            *zip(*legend, strict=True),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            borderaxespad=0.2,
            columnspacing=1.2,
        )


def _curve(axes: Any, curve: Trace, colour: str) -> Any:
    y = np.array(curve.y, dtype=float)
    if curve.style == "bars":
        # A histogram's bars nearly touch; those at named places stand apart.
        fill = 0.55 if isinstance(curve.x, range) else 0.9
        return axes.bar(curve.x, y, fill * (curve.x[1] - curve.x[0]), color=colour, linewidth=0)
    if curve.style == "band":
        from matplotlib.patches import Patch

        axes.fill_between(curve.x, y, np.array(curve.upper, dtype=float), color=colour, alpha=0.18, linewidth=0)
        # Bands lie on one another, so the key shows the shade that each ends up with.
        return Patch(color=colour, alpha=1 - 0.82 ** len(axes.collections), linewidth=0)
    looks: dict[str, dict[str, Any]] = {
        "line": {"linewidth": 0.6 if len(y) > 400 and curve.tone == "faint" else 1.3},
        "dashed": {"linewidth": 1.1, "linestyle": "--"},
        "dots": {"linestyle": "", "marker": "o", "markersize": 2.6},
        "marks": {"linestyle": "", "marker": "o", "markersize": 4 if len(y) > 1 else 6, "zorder": 5, "clip_on": False},
    }
    return axes.plot(curve.x, y, color=colour, **looks[curve.style])[0]


def _contours(axes: Any, contours: Contours) -> None:
    heights = np.array(contours.heights, dtype=float)
    if np.isfinite(heights).any() and np.nanmax(heights) > np.nanmin(heights):
        lines = axes.contour(contours.x, contours.y, heights, 8, colors=_SERIES[0], linewidths=0.8)
        axes.clabel(lines, fmt=_tick, fontsize=7)


def _tick(value: float, position: int | None = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}".replace("-", "−")
    return f"{round(value, 18):z.4g}".replace("-", "−")
