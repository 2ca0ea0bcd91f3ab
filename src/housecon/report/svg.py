"""One panel of a chart as SVG.

A run draws thousands of small panels, and nine tenths of matplotlib's time for one goes on making and measuring its
ticks. So for a plain panel matplotlib chooses the ticks and draws the data, and the frame is written out here.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure

DPI = 72
"""The resolution of a figure given to `panels`. It makes a pixel equal to a point, as in SVG."""
EDGE, GRID, INK, ALERT = "#9ca3af", "#eceef1", "#4b5563", "#d55e00"
SYNTHETIC = "synthetic data"
_LINE, _LETTER = 13.0, 5.3
"""The height of a line of 9-point text, and the usual width of a letter."""
_PATH, _SPARE_DIGITS = re.compile(rb'<path d="[^"]*"'), re.compile(rb"(?<=\.\d\d)\d+")
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))


def is_plain(figure: Figure, axes: Axes, artists: Sequence[Artist]) -> bool:
    """Whether `panels` can draw it: one pair of linear axes, with nothing around them but ticks and their names."""
    return (
        figure.axes == [axes]
        and axes.axison
        and not (axes.child_axes or axes.get_title() or axes.get_legend())
        and (axes.get_aspect(), axes.get_xscale(), axes.get_yscale()) == ("auto", "linear", "linear")
        and not any(artist.get_rasterized() for artist in artists)
        and all(image.get_interpolation() == "none" for image in axes.images)
    )


def whole(figure: Figure) -> bytes:
    """Any figure, drawn by matplotlib alone."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=160, metadata=_NO_METADATA)
    return buffer.getvalue()


def trimmed(image: bytes) -> bytes:
    """The SVG with its coordinates cut to two decimals. Matplotlib's six make up half of a picture's size."""
    return _PATH.sub(lambda path: _SPARE_DIGITS.sub(b"", path[0]).replace(b" \n", b""), image)


def _ticks(axis: Axis) -> list[tuple[float, str]]:
    """How far along the axis each tick is, from 0 to 1, and its label."""
    values, (low, high) = np.asarray(axis.get_major_locator()(), dtype=float), axis.get_view_interval()
    labels = axis.get_major_formatter().format_ticks(values.tolist())
    return [
        (at, label) for at, label in zip((values - low) / (high - low), labels, strict=True) if -1e-9 < at < 1 + 1e-9
    ]


def _widest(ticks: Sequence[tuple[float, str]]) -> float:
    return _LETTER * max((len(label) + sum(map(str.isupper, label)) / 3 for _, label in ticks), default=0)


def _text(words: str, x: float, y: float, anchor: str, *, upright: bool = False, more: str = "") -> str:
    words = escape(re.sub(r"[\x00-\x1f]", " ", words))
    place = f"translate({x:.1f} {y:.1f})" + " rotate(-90)" * upright
    return f'<text transform="{place}" text-anchor="{anchor}"{more}>{words}</text>' if words else ""


def panels(figure: Figure, axes: Axes, groups: Iterable[Sequence[Artist]], synthetic: bool) -> Iterator[bytes]:
    """An SVG for each group of the axes' artists, all in the same frame."""
    width, height = figure.get_size_inches() * DPI
    frame = _frame(axes, width, height, synthetic)
    for artists in groups:
        buffer = io.StringIO()
        renderer = RendererSVG(width, height, buffer, metadata=_NO_METADATA)  # type: ignore[no-untyped-call]
        for artist in sorted(artists, key=lambda artist: artist.get_zorder()):
            artist.draw(renderer)
        renderer.finalize()  # type: ignore[no-untyped-call]
        yield re.sub(r"<svg[^>]*>", lambda opening: opening[0] + frame, buffer.getvalue(), count=1).encode()


def _frame(axes: Axes, width: float, height: float, synthetic: bool) -> str:
    """The SVG of the grid, edges and labels. The axes are resized to fill the space that the labels leave."""
    axes.set_position((0.1, 0.1, 0.85, 0.75))  # provisional, since the axes' size decides the number of ticks
    across, up = _ticks(axes.xaxis), _ticks(axes.yaxis)
    x_scale, y_scale = (axis.get_major_formatter().get_offset() for axis in (axes.xaxis, axes.yaxis))
    left = min(_widest(up) + 8 + _LINE * bool(axes.get_ylabel()), 0.6 * width)
    turned = (_widest(across) + 2) * len(across) > width - left
    right = width - (4 if turned else max(4, _widest(across) / 2))
    below = min(_widest(across), 0.4 * height) if turned else _LINE - 3
    top, bottom = _LINE if synthetic or y_scale else 5, height - below - 7 - _LINE * bool(axes.get_xlabel() or x_scale)
    axes.set_position((left / width, 1 - bottom / height, (right - left) / width, (bottom - top) / height))

    xs, ys = [left + at * (right - left) for at, _ in across], [bottom - at * (bottom - top) for at, _ in up]
    grid = [f"M{x:.1f} {top}V{bottom:.1f}" for x in xs if axes.xaxis.get_tick_params().get("gridOn")]
    grid += [f"M{left:.1f} {y:.1f}H{right:.1f}" for y in ys if axes.yaxis.get_tick_params().get("gridOn")]
    edges = [f"M{left:.1f} {top}V{bottom:.1f}H{right:.1f}"]
    edges += [f"M{x:.1f} {bottom:.1f}v3" for x in xs] + [f"M{left:.1f} {y:.1f}h-3" for y in ys]
    words = [
        *(
            _text(label, x + 3, bottom + 5, "end", upright=True) if turned else _text(label, x, bottom + 13, "middle")
            for x, (_, label) in zip(xs, across, strict=True)
        ),
        *(_text(label, left - 5, y + 3, "end") for y, (_, label) in zip(ys, up, strict=True)),
        _text(axes.get_xlabel(), (left + right) / 2, height - 4, "middle"),
        _text(axes.get_ylabel(), 9, (top + bottom) / 2, "middle", upright=True),
        _text(x_scale, right, height - 4, "end"),
        _text(y_scale, left, top - 4, "start"),
        _text(SYNTHETIC * synthetic, width - 1, 7, "end", more=f' font-size="7" fill="{ALERT}"'),
    ]
    return (
        f'<g fill="none" stroke-width="0.8"><path d="{"".join(grid)}" stroke="{GRID}"/>'
        f'<path d="{"".join(edges)}" stroke="{EDGE}"/></g>'
        f'<g font-family="Arial, Helvetica, sans-serif" font-size="9" fill="{INK}">{"".join(words)}</g>'
    )
