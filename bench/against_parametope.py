"""Usage: against_parametope.py [MODEL.toml...]

`--shape zonotope` against immrax's adjoint embedding of a parametope, on 10,000 small boxes. Both
take the same array of boxes and return an array of hulls, on every core.
"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any

import immrax
import jax
import jax.numpy as jnp
import numpy as np
from field import Field, Floats
from immrax_rival import CALLERS, System
from rows import ROOT, best_seconds, duration, print_row

BOXES = 10_000
CHUNK = 1_250
# Of the initial box, on each axis.
BOX_SHARE = 0.02
# immrax gets the fewest steps at which its hulls have settled to within this share of their widths.
SETTLED = 0.01
MODELS = {"van_der_pol": 2.0, "lotka_volterra": 2.0, "brusselator": 5.0, "laub_loomis": 2.0}


class Undisturbed(System):
    def f(self, t: Any, x: Any) -> Any:  # type: ignore[override]
        return super().f(t, x, ())


class Parametopes:
    """RK4 on the embedding's own rates, with jit and vmap."""

    def __init__(self, field: Field, horizon: float) -> None:
        states = len(field.states)
        embedding = immrax.AdjointEmbedding(
            Undisturbed(field), jnp.eye(states), jnp.zeros((0, states))
        )

        def moved(state: Any, rate: Any, length: Any) -> Any:
            return jax.tree.map(lambda at, by: at + length * by, state, rate)

        def advance(step: Any, _: Any, state: Any) -> Any:
            def stage(carried: Any, row: Any) -> Any:
                rate = embedding._dynamics(0.0, carried[0])
                return (moved(state, rate, row[1]), moved(carried[1], rate, row[0])), None

            stages = step * jnp.array([[1 / 6, 1 / 2], [1 / 3, 1 / 2], [1 / 3, 1], [1 / 6, 0]])
            return jax.lax.scan(stage, (state, state), stages)[0][1]

        def integrate(box: Any, steps: Any) -> Any:
            start = immrax.Polytope.from_interval(box[0], box[1])
            state = (start, embedding._initialize(start))
            end, (inverse, _) = jax.lax.fori_loop(
                0, steps, partial(advance, horizon / steps), state
            )
            hull = immrax.interval(inverse) @ end.hinv(end.y) + end.ox
            return jnp.stack([hull.lower, hull.upper])

        batched = jax.jit(jax.vmap(integrate, in_axes=(0, None)))
        self.compiled = batched.lower(np.zeros((CHUNK, 2, states)), 1).compile()

    def reach(self, boxes: Floats, steps: int) -> Floats:
        chunks = boxes.reshape(-1, CHUNK, *boxes.shape[1:])
        hulls = CALLERS.map(lambda chunk: np.asarray(self.compiled(chunk, steps)), chunks)
        return np.concatenate(list(hulls))

    def fewest_steps(self, boxes: Floats) -> int:
        """It has no control of its error, so a step that is too long simply misses the set."""
        settled = self.reach(boxes[:CHUNK], 512)
        width = np.diff(settled, axis=1)
        for steps in (8, 12, 16, 24, 32, 48, 64, 96, 128, 192):
            if np.all(np.abs(self.reach(boxes[:CHUNK], steps) - settled) <= SETTLED * width):
                return steps
        return 256


def small_boxes(field: Field) -> Floats:
    region = field.box("initial", field.states)
    width = np.diff(region, axis=0).max() * BOX_SHARE
    lower = np.random.default_rng(1).uniform(region[0], region[1], (BOXES, len(field.states)))
    return np.stack([lower, lower + width], axis=1)


def measure(path: Path, horizon: float | None) -> None:
    import tightreach

    field = Field(path, {})
    until = horizon or field.tables["reach"]["horizon"]
    kept = ("states", "parameters", "define", "dynamics")
    model = tightreach.Model(**{key: field.tables[key] for key in kept if key in field.tables})
    boxes = small_boxes(field)

    def ours() -> Any:
        return tightreach.reach(
            model, boxes, horizon=until, shape="zonotope", certified=True, progress=False
        ).bounds

    rival = Parametopes(field, until)
    steps = rival.fewest_steps(boxes)
    theirs = partial(rival.reach, boxes, steps)
    our_time, their_time = best_seconds(ours, theirs)
    widths = np.diff(ours(), axis=1) / np.diff(theirs(), axis=1)
    print_row(
        f"`{path.stem}` to t = {until:g}, {BOXES:,} zonotopes: speed over immrax's parametopes",
        their_time / our_time,
        f"{duration(our_time)}; immrax {duration(their_time)} in {steps} steps; "
        f"{widths.min():.3f} to {widths.max():.3f} times as wide",
        least=20,
    )


def main(arguments: list[str]) -> None:
    for argument in arguments:
        measure(Path(argument), None)
    for name, horizon in {} if arguments else MODELS.items():
        measure(ROOT / "tests" / "cases" / "shapes" / f"{name}.toml", horizon)


if __name__ == "__main__":
    main(sys.argv[1:])
