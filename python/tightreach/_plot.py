"""Draws the library's figures onto Matplotlib axes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from . import _core
from ._core import Abstraction, Controller, InputError
from ._results import Drawable, Figure, Layer, Panel
from ._session import Execution, call

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack


def plot(
    result: Drawable | Abstraction | Controller,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    axes: str | Sequence[str] | None = None,
    trajectories: int | None = None,
    file: str | os.PathLike[str] | None = None,
    **execution: Unpack[Execution],
) -> Any:
    """Draws a result onto `ax`, or onto a new Matplotlib figure, and returns the axes it used.

    `axes` names two states, or "t" and the states to show over time, each of which takes one `ax`.
    With `file`, it writes the program's SVG instead, which needs no Matplotlib.
    """
    if file is not None and ax is not None:
        raise InputError("give either Matplotlib axes or a file")
    if isinstance(axes, str):
        axes = [name.strip() for name in axes.split(",")]
    figure = call(_drawer(result), execution, axes=axes, trajectories=trajectories, file=file)
    return None if figure is None else _draw_figure(figure, ax)


def _drawer(result: object) -> Any:
    if isinstance(result, Controller):
        return partial(_core.draw_controller, result)
    if isinstance(result, Abstraction):
        return partial(_core.draw_abstraction, result)
    if isinstance(result, Drawable) and result._draw is not None:
        return result._draw
    raise InputError(
        "plot takes an abstraction, a controller, or what reach, verify, simulate or invariant "
        "returned in this process"
    )


def _draw_figure(figure: Figure, ax: Any) -> Any:
    import numpy as np

    panels = len(figure.panels)
    if ax is None:
        from matplotlib import pyplot

        size = (6.4, max(5.2, 1.7 * panels + 1))
        _, ax = pyplot.subplots(panels, sharex=True, figsize=size, layout="constrained")
    targets = np.ravel(ax)
    if len(targets) != panels:
        raise InputError(f"this picture needs {panels} Matplotlib axes, not {len(targets)}")

    for panel, target in zip(figure.panels, targets, strict=True):
        _draw_panel(panel, target)
    # Dollar signs in a model's words are not mathematics.
    targets[0].set_title(figure.title, parse_math=False)
    targets[-1].set_xlabel(figure.panels[-1].x.label, parse_math=False)
    pairs = (zip(*target.get_legend_handles_labels(), strict=True) for target in targets)
    entries = {label: handle for pair in pairs for handle, label in pair}
    if entries:
        # Below the axis and its label, however high the panel is.
        below = targets[-1].transAxes + _shift_down(targets[-1], inches=0.5)
        targets[-1].legend(
            entries.values(),
            entries.keys(),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=3,
            frameon=False,
        )
    return ax


def _shift_down(ax: Axes, inches: float) -> Any:
    from matplotlib.transforms import ScaledTranslation

    return ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)


def _draw_panel(panel: Panel, ax: Axes) -> None:
    across, up = [panel.x.lower, panel.x.upper], [panel.y.lower, panel.y.upper]
    if ax.has_data():
        across += ax.get_xlim()
        up += ax.get_ylim()
    for layer in panel.layers:
        _draw_layer(layer, ax)
    ax.set_xlim(min(across), max(across))
    ax.set_ylim(min(up), max(up))
    ax.set_ylabel(panel.y.label, parse_math=False)


def _draw_layer(layer: Layer, ax: Axes) -> None:
    import numpy as np
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if layer.kind in ("area", "outlined"):
        closed = (Path(np.vstack([path, path[:1]]), closed=True) for path in layer.paths)
        patch = PathPatch(
            Path.make_compound_path(*closed),
            facecolor=f"{layer.color}{round(255 * layer.opacity):02x}",
            edgecolor=layer.color if layer.kind == "outlined" else "none",
            linewidth=0.8,
            label=layer.label,
        )
        ax.add_patch(patch)
        return
    # A row of NaN lifts the pen.
    points = np.vstack([part for path in layer.paths for part in (path, [[np.nan, np.nan]])])
    ax.plot(
        *points.T,
        "o" if layer.kind == "dots" else "-",
        color=layer.color,
        alpha=layer.opacity,
        linewidth=1,
        markersize=2.5,
        label=layer.label,
    )
