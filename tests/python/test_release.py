"""A program that was written against release 0.1.0. It may grow, but what it uses never changes."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
import tightreach as tr

SPRING = Path(__file__).parents[1] / "release" / "spring.toml"
WHERE = {
    "backend": "reference",
    "precision": "f64",
    "threads": 1,
    "devices": [0],
    "progress": False,
}
HOW = {"method": "tight", "tolerance": 1e-5, "certified": True, **WHERE}
START = [[0, 0], [0.5, 0.5]]
Array = np.ndarray


def spring(**settings):
    return tr.Model.load(path=SPRING, settings={"u": 0, **settings})


def expect(result, **attributes):
    """Each attribute has the given type or value. A named tuple has these and no others, in this
    order, since programs unpack it."""
    if isinstance(result, tuple):
        assert result._fields == tuple(attributes)
    for name, wanted in attributes.items():
        found = getattr(result, name)
        assert isinstance(found, wanted) if isinstance(wanted, type) else found == wanted, name


def expect_trajectory(run):
    expect(run, times=Array, states=Array, inputs=Array, disturbances=Array, status="ok")


def test_names():
    names = """Abstraction CheckResult Controller Error Grid InputError InvariantResult Model
    ReachResult SimulateResult Status abstract check decompose info invariant plot reach simulate
    synthesize"""
    assert set(names.split()) <= set(tr.__all__) & set(dir(tr))
    statuses = ["OK", "EMPTY", "DIVERGED", "DOMAIN_ERROR", "LEFT_DOMAIN", "STEP_TOO_SMALL"]
    assert [tr.Status[name] for name in statuses] == list(range(6))
    assert issubclass(tr.Error, RuntimeError)
    assert {tr.Error, ValueError} <= set(tr.InputError.__mro__)

    info = tr.info()
    expect(info, version=tr.__version__, backends=dict, devices=list, threads=int, cache=str)
    assert {"cuda", "cpu"} <= info.backends.keys()
    expect(info.backends["reference"], available=True, detail=str)


def test_models():
    tables = {"inputs": ["u"], "parameters": {"k": 1}, "disturbances": {"w": (0, 1)}}
    tables |= {"initial": {"x": (1, 2)}, "settings": {"u": 3}}
    x, u, w, k, t = sp.symbols("x u w k t")
    for model in (
        tr.Model(dynamics={"x": "k*x + u + w + t"}, **tables),
        tr.Model({x: k * x + u + w + t}, **tables),
        tr.Model(["k*x + u + w + t"], states=["x"], **tables),
        tr.Model(lambda x, u, w, p, t: p["k"] * x + u + w + t, states=["x"], **tables),
    ):
        expect(model, states=["x"], inputs=["u"], disturbances=["w"], initial=Array, text=str)
        for copy in (
            pickle.loads(pickle.dumps(model)).with_settings(settings={"k": 2}),
            tr.Model.parse(text=model.text, settings={"k": 2, "u": 3}),
        ):
            assert tr.decompose(copy, **WHERE).box.tolist() == [[5], [8]]
    with pytest.raises(tr.InputError):
        tr.Model({"x": "y"})


def test_reach_and_decompose():
    batch = {"under": False, "backward": False, "keep_boxes": True, "resume": False, **HOW}
    steps = {"horizon": 0.5, "step": 0.125, "integrator": "rk4"}
    result = tr.reach(model=spring(), partition=[2, 1], tube=True, out="a.npy", **steps, **batch)
    assert isinstance(result, tr.ReachResult)
    expect(result, states=["x", "y"], box=Array, lower=Array, upper=Array, time=0.5, gap=float)
    expect(result, boxes=2, status={"ok": 2}, guarantee="certified", backend="reference")
    expect(result, bounds=Array, box_status=Array, failure=None, refinement=None)
    expect(result.tube, times=Array, bounds=Array, swept=Array)
    expect(result.safety, verdict="safe", witness=None, reason=str)
    assert {"compile", "run"} <= result.seconds.keys()
    assert np.load("a.npy").shape == result.bounds.shape == (2, 2, 2)
    assert tr.reach(spring(), boxes="a.npy", tube="tube.csv", **WHERE).tube.swept is None

    rates = tr.decompose(model=spring(), boxes=START, partition=None, out="b.csv", **batch)
    assert rates.upper[0] == pytest.approx(-0.5)

    refined = tr.reach(spring(), START, refine_to=0.2, max_boxes=8, **WHERE).refinement
    expect(refined, stop="converged", simulated=Array, distance=float, integrations=int)
    expect_trajectory(tr.reach(spring(wall=0.9), **WHERE).safety.witness)
    skewed = tr.Model.parse(spring().text + "[transform]\nmatrix = [[1, 1], [0, 1]]", {"u": 0})
    expect(tr.reach(skewed, **WHERE).parallelotope, matrix=Array, inverse=Array, box=Array)
    with pytest.warns(RuntimeWarning):
        failed = tr.reach(tr.Model({"x": "sqrt(-x)"}), [[1], [2]], horizon=1, **WHERE)
    expect(failed.failure, box=0, status="domain_error", cause=str)


def test_check_simulate_and_invariant():
    checked = tr.check(model=SPRING, samples=100, seed=1, **WHERE)
    assert isinstance(checked, tr.CheckResult)
    expect(checked, bounds={"x": "exact", "y": "exact"}, special_case_2=False, decomposition=tuple)
    expect(checked.decomposition, samples=100, counterexample=None, slack=Array)
    refuted = tr.check(spring(sign=-1), **WHERE).decomposition.counterexample
    expect(refuted, state="y", condition=1, explanation=str, evaluations=list)
    arguments = dict.fromkeys(["x", "w", "x_hat", "w_hat", "inputs"], Array)
    expect(refuted.evaluations[0], **arguments, time=float, value=float)

    times = {"horizon": 0.5, "step": 0.1, "backward": True}
    runs = tr.simulate(
        model=spring(), runs=3, seed=1, initial=START, keep=2, out="runs.csv", **times, **WHERE
    )
    assert isinstance(runs, tr.SimulateResult)
    expect(runs, states=["x", "y"], runs=3, time=0.5, status={"ok": 3}, hull=Array, met_goal=None)
    expect_trajectory(runs.trajectories[1])

    found = tr.invariant(model=spring(), initial=START, hold_initial=True, **HOW)
    assert isinstance(found, tr.InvariantResult)
    expect(found, states=["x", "y"], box=Array, parallelotope=None, reason=str, rates=Array)
    expect(found, holds_initial=True, guarantee="certified", backend="reference")


def test_abstractions_and_controllers():
    options = {"integrator": "rk4", "symmetry": False, "resume": False, **HOW}
    cells = tr.abstract(model=SPRING, out="cells", **options)
    wins = tr.synthesize(model=SPRING, out="wins", **options)
    for result, kind in ((cells, tr.Abstraction), (wins, tr.Controller)):
        expect(result, model=tr.Model, grid=tr.Grid, transitions=int, guarantee="certified")
        expect(result, backend="reference")
        assert {"compile", "abstraction", "synthesis"} <= result.seconds.keys()
        result.save(path="copy")
        assert kind.load(path="copy").transitions == cells.transitions

    grid, cell = wins.grid, 15 + 21 * 5
    expect(grid, cells=21 * 11, inputs=3, shape=[21, 11])
    assert grid.cell_of(state=[1, 0]) == cell
    assert grid.box(cell=cell).mean(axis=0) == pytest.approx(grid.centre(cell=cell))
    expect(wins, winning=wins.winning_cells().sum(), initial_is_winning=True, max_steps=2)
    assert wins.steps(cell=cell) == 1
    (number,) = wins.inputs(cell=cell)
    assert wins.inputs_at(state=[1, 0]).tolist() == [grid.input(number=number).tolist()]
    assert {wins.steps(each) for each in cells.successors(cell=cell, input=number)} == {0}
    assert tr.synthesize(SPRING, abstraction="cells", **WHERE).winning == wins.winning
    assert tr.synthesize(SPRING, cells, **WHERE).winning == wins.winning

    expect(tr.simulate(SPRING, wins, runs=2, from_winning_cells=True), met_goal=2, first_miss=None)
    walled = tr.Model.load(SPRING, {"wall": 0.4})
    expect(tr.simulate(walled, controller="wins", runs=2).first_miss, run=0, reason=str)


def test_pictures_and_progress():
    stages = []
    where = {**WHERE, "progress": lambda stage, fraction: stages.append(stage)}
    for result in (
        tr.reach(spring(), **where),
        tr.simulate(spring(), runs=2),
        tr.invariant(spring(), **where),
        tr.abstract(SPRING, **where),
        tr.synthesize(SPRING, **where),
    ):
        tr.plot(result=result, axes="x,y", trajectories=2, file="picture.svg", **WHERE)
        assert "<svg" in Path("picture.svg").read_text()
        Path("picture.svg").unlink()
    assert stages
    figure, ax = plt.subplots()
    assert tr.plot(result, ax=ax, axes=("y", "x"), **WHERE).get_xlabel() == "y"
    plt.close(figure)
