"""The program's commands as functions. An option left at None comes from the model's [reach].

Each hands its parameters on as `locals()`, and the bindings read those that they know by name.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from . import _core
from ._core import Abstraction, Controller, InputError, Model
from ._results import CheckResult, Info, InvariantResult, ReachResult, SimulateResult, VerifyResult
from ._session import Execution, call, warn

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

Path = str | os.PathLike[str]
Integrator = Literal["euler", "rk4", "rk45"]
Shape = Literal["box", "zonotope", "polynomial", "auto"]
Method = Literal["tight", "natural", "jacobian", "box", "given"]


def _model(model: Model | Path) -> Model:
    return model if isinstance(model, Model) else Model.load(model)


def _batch(boxes: ArrayLike, model: Model, name: str = "boxes") -> Any:
    """As contiguous doubles of shape (N, 2, states): the caller's own memory, if it is that."""
    import numpy as np

    try:
        batch = np.asarray(boxes).astype(np.float64, "C", "same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    states = len(model.states)
    if batch.ndim > 3 or batch.shape[-2:] != (2, states) or batch.size == 0:
        raise InputError(
            f"{name} has shape {batch.shape}, but one box has shape (2, {states}), lower bounds "
            f"first, and a batch of at least one has shape (N, 2, {states})"
        )
    return batch.reshape(-1, 2, states)


def _box(box: ArrayLike | None, model: Model) -> Any:
    return None if box is None else _batch(box, model, "initial").reshape(-1, len(model.states))


def _run_batch(
    model: Model | Path,
    boxes: ArrayLike | Path | None,
    partition: int | Sequence[int] | None,
    keep_boxes: bool | None,
    rates: bool,
    tube: bool | Path = False,
    **options: Any,
) -> ReachResult:
    model = _model(model)
    if isinstance(boxes, str | os.PathLike):
        options["boxes_file"] = boxes
    elif boxes is not None:
        options["boxes"] = _batch(boxes, model)
    if partition is not None:
        options["partition"] = list(partition) if isinstance(partition, Iterable) else [partition]
    options.update(keep_tube=bool(tube), tube_file=None if isinstance(tube, bool) else tube)
    options["keep_boxes"] = options["out"] is None if keep_boxes is None else keep_boxes
    result: ReachResult = call(partial(_core.run_batch, model, rates=rates), **options)
    if failure := result.failure:
        warn(f"the box at index {failure.box} failed with {failure.status}: {failure.cause}")
    elif result.hint:
        warn(result.hint)
    return result


def reach(
    model: Model | Path,
    boxes: ArrayLike | Path | None = None,
    *,
    horizon: float | None = None,
    step: float | None = None,
    integrator: Integrator | None = None,
    method: Method | None = None,
    tolerance: float | None = None,
    certified: bool | None = None,
    under: bool | None = None,
    backward: bool | None = None,
    partition: int | Sequence[int] | None = None,
    shape: Shape | None = None,
    degree: int | None = None,
    generators: int | None = None,
    timeout: float | None = None,
    refine_to: float | None = None,
    max_boxes: int | None = None,
    tube: bool | Path = False,
    keep_boxes: bool | None = None,
    out: Path | None = None,
    resume: bool = False,
    **execution: Unpack[Execution],
) -> ReachResult:
    """Boxes that enclose the reachable set, or with `under` lie inside it.

    `boxes` is an array of shape (N, 2, states) or a file of boxes; the default is [initial].
    Each box's result is kept unless `out` names a file for them, or `keep_boxes` is False.
    `tube` keeps the bounds over time; if it is a path, they are written there too.
    A box that fails gets a status and a warning, and does not stop the others.
    """
    return _run_batch(rates=False, **locals())


def verify(
    model: Model | Path,
    *,
    horizon: float | None = None,
    backward: bool | None = None,
    shape: Shape | None = None,
    degree: int | None = None,
    generators: int | None = None,
    timeout: float | None = None,
    max_boxes: int | None = None,
    tube: bool | Path = False,
    **execution: Unpack[Execution],
) -> VerifyResult:
    """Proves or refutes that every trajectory from [initial] meets [goal] up to the horizon.

    `tube` keeps the bounds over time; if it is a path, they are written there too.
    """
    keep_tube, tube_file = bool(tube), None if isinstance(tube, bool) else tube
    result: VerifyResult = call(partial(_core.verify, _model(model)), **locals())
    return result


def decompose(
    model: Model | Path,
    boxes: ArrayLike | Path | None = None,
    *,
    method: Method | None = None,
    tolerance: float | None = None,
    certified: bool | None = None,
    under: bool | None = None,
    backward: bool | None = None,
    partition: int | Sequence[int] | None = None,
    keep_boxes: bool | None = None,
    out: Path | None = None,
    resume: bool = False,
    **execution: Unpack[Execution],
) -> ReachResult:
    """As `reach`, but gives the rates of each box's lower and upper faces in place of bounds."""
    return _run_batch(rates=True, **locals())


def check(
    model: Model | Path,
    *,
    samples: int | None = None,
    seed: int = 0,
    **execution: Unpack[Execution],
) -> CheckResult:
    """Says how each state's bound is computed, and tests a [decomposition] at sampled points."""
    result: CheckResult = call(partial(_core.check, _model(model)), **locals())
    return result


def simulate(
    model: Model | Path,
    controller: Controller | Path | None = None,
    *,
    runs: int = 100,
    seed: int = 0,
    horizon: float | None = None,
    step: float | None = None,
    backward: bool = False,
    initial: ArrayLike | None = None,
    from_winning_cells: bool = False,
    keep: int = 100,
    out: Path | None = None,
    **execution: Unpack[Execution],
) -> SimulateResult:
    """Sampled trajectories from the box `initial` or from [initial]; closed loop with `controller`.

    `step` is the time between samples. The first `keep` runs are returned in full.
    """
    model = _model(model)
    if isinstance(controller, str | os.PathLike):
        controller = Controller.load(controller)
    initial = _box(initial, model)
    result: SimulateResult = call(partial(_core.simulate, model, controller), **locals())
    return result


def invariant(
    model: Model | Path,
    *,
    initial: ArrayLike | None = None,
    hold_initial: bool = False,
    method: Method | None = None,
    tolerance: float | None = None,
    certified: bool = False,
    **execution: Unpack[Execution],
) -> InvariantResult:
    """A box that no trajectory leaves, sought from the box `initial` or from [initial]."""
    model = _model(model)
    initial = _box(initial, model)
    result: InvariantResult = call(partial(_core.invariant, model), **locals())
    return result


def abstract(
    model: Model | Path,
    *,
    method: Method | None = None,
    tolerance: float | None = None,
    certified: bool = False,
    integrator: Integrator | None = None,
    shape: Shape | None = None,
    degree: int | None = None,
    generators: int | None = None,
    timeout: float | None = None,
    symmetry: bool = True,
    out: Path | None = None,
    resume: bool = False,
    **execution: Unpack[Execution],
) -> Abstraction:
    """The finite abstraction on the model's [grid], stored in `out` if that is given."""
    return call(partial(_core.abstract, _model(model)), **locals())


def synthesize(
    model: Model | Path,
    abstraction: Abstraction | Path | None = None,
    *,
    method: Method | None = None,
    tolerance: float | None = None,
    certified: bool = False,
    integrator: Integrator | None = None,
    shape: Shape | None = None,
    degree: int | None = None,
    generators: int | None = None,
    timeout: float | None = None,
    symmetry: bool = True,
    out: Path | None = None,
    resume: bool = False,
    **execution: Unpack[Execution],
) -> Controller:
    """A controller for the model's [goal]. It warns if no cell wins, or [initial] does not."""
    if isinstance(abstraction, str | os.PathLike):
        abstraction = Abstraction.load(abstraction)
    controller = call(partial(_core.synthesize, _model(model), abstraction), **locals())
    if controller.winning == 0:
        warn("no cell wins, so there is no controller")
    elif controller.initial_is_winning is False:
        warn("not all of [initial] is winning")
    return controller


def info() -> Info:
    """The version, the back ends and devices, and why a back end is unavailable."""
    result: Info = _core.info()
    return result
