"""The functions give what the program gives, and behave as Python code should."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest
import tightreach as tr

POLY3 = "examples/poly3.toml"
DECAY = tr.Model({"x": "-x + w"}, disturbances={"w": (-1, 2)}, initial={"x": (0, 1)})
ESCAPE = tr.Model({"x": "x^2"}, reach={"horizon": 2})
# Hours of work, were it not stopped.
ENDLESS = {"partition": 2000, "keep_boxes": False}


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--partition 3,2,1", {"partition": np.array([3, 2, 1])}),
        ("--under --horizon 0.1", {"under": True, "horizon": 0.1}),
        (
            "--backward --integrator rk45 --step 0.1",
            {"backward": True, "integrator": "rk45", "step": 0.1},
        ),
        ("--method natural", {"method": "natural"}),
        ("--certified", {"certified": True}),
        ("--refine-to 0.01 --max-boxes 20", {"refine_to": 0.01, "max_boxes": 20}),
    ],
)
def test_reach_agrees_with_the_program(program, flags, options):
    result = tr.reach(POLY3, backend="reference", **options)
    expected = program(f"reach {POLY3} --backend reference {flags}")
    for key in ("states", "time", "boxes", "status", "guarantee", "backend"):
        assert getattr(result, key) == expected[key]
    assert (list(result.lower), list(result.upper)) == (expected["lower"], expected["upper"])


def test_arrays_of_any_layout_give_the_program_s_boxes(program):
    boxes = np.sort(np.random.default_rng(0).uniform(-1, 1, (37, 2, 3)).astype("f4"), axis=1)
    np.save("in.npy", boxes)
    program(f"reach {POLY3} --backend cpu --boxes in.npy --out out.npy")
    strided = np.repeat(boxes, 2, axis=0)[::2]
    for given in (boxes, np.asfortranarray(boxes), boxes.astype(">f8"), strided, "in.npy"):
        bounds = tr.reach(POLY3, given, backend="cpu").bounds
        gc.collect()  # The array alone keeps the result's memory.
        np.testing.assert_array_equal(bounds, np.load("out.npy"))


def test_the_tube_follows_the_closed_form():
    times, bounds, _ = tr.reach(DECAY, horizon=1, step=0.05, tube=True, backend="reference").tube
    assert times[0] == 0 and times[-1] == 1
    np.testing.assert_allclose(bounds[:, 0, 0], np.exp(-times) - 1, atol=1e-6)
    np.testing.assert_allclose(bounds[:, 1, 0], 2 - np.exp(-times), atol=1e-6)


def test_a_failed_box_gets_a_status_and_a_warning():
    with pytest.warns(RuntimeWarning, match="index 1 failed with diverged") as caught:
        result = tr.reach(ESCAPE, [[[0.1], [0.25]], [[1], [2]]], backend="reference")
    assert caught[-1].filename == __file__
    assert result.box is None and result.status == {"ok": 1, "diverged": 1}
    assert list(result.box_status) == [tr.Status.OK, tr.Status.DIVERGED]
    np.testing.assert_allclose(result.bounds[0].ravel(), [0.125, 0.5], rtol=1e-5)
    assert np.isnan(result.bounds[1]).all()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).bounds, result.bounds)


def test_an_error_has_the_program_s_message(program, tmp_path):
    (tmp_path / "bad.toml").write_text('states = ["x"]\n[dynamics]\nx = "sinn(x)"\n')
    with pytest.raises(tr.InputError, match=r"bad\.toml:3") as raised:
        tr.check("bad.toml")
    assert program("check bad.toml", status=2) == f"error: {raised.value}\n"
    assert isinstance(raised.value, ValueError) and isinstance(raised.value, tr.Error)


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ({"method": "naturel"}, "did you mean 'natural'"),
        ({"partition": -2}, "partition"),
        ({"partition": 2.5}, "partition"),
        ({"horizon": "long"}, "horizon"),
        ({"threads": -1}, "threads"),
        ({"boxes": np.zeros((4, 3, 2))}, r"\(N, 2, 3\)"),
        ({"boxes": np.zeros((0, 2, 3))}, "at least one"),
        ({"boxes": np.zeros((2, 3), complex)}, "real numbers"),
        ({"boxes": [[1, 0, 0], [0, 0, 0]]}, "x1"),
    ],
)
def test_bad_options_are_named(options, hint):
    with pytest.raises(tr.InputError, match=hint):
        tr.reach(POLY3, backend="reference", **options)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="horizn"):
        tr.reach(POLY3, horizn=1)


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_work():
    working = threading.Event()

    def interrupt():
        working.wait()
        # A loop this long outlasts the moments for which the callback holds the GIL.
        sum(1 for _ in range(500_000))
        os.kill(os.getpid(), signal.SIGINT)

    def started(stage, fraction):
        working.set()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            tr.reach(POLY3, progress=started, **ENDLESS)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_progress_rises_and_its_exception_stops_the_work():
    fractions = []

    def watch(stage, fraction):
        fractions.extend([fraction] if fraction > 0 else [])
        if len(fractions) == 3:
            raise LookupError("enough")

    with pytest.raises(LookupError, match="enough"):
        tr.reach(POLY3, progress=watch, **ENDLESS)
    assert 0 < fractions[0] <= fractions[1] <= fractions[2] < 1


def test_a_warning_from_the_library_can_be_an_error():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(RuntimeWarning, match="step"):
            tr.reach(DECAY, horizon=10, step=2.5, backend="reference")


def test_check_simulate_and_invariant_on_a_linear_system():
    assert tr.check(DECAY).bounds == {"x": "exact"}
    np.testing.assert_allclose(tr.invariant(DECAY, backend="reference").box, [[-1], [2]], atol=1e-4)

    sampled = tr.simulate(DECAY, horizon=1, runs=50, keep=3, initial=[[0], [0]])
    assert len(sampled.trajectories) == 3 and sampled.trajectories[0].states[0] == 0
    np.testing.assert_allclose(
        sampled.hull.ravel(), np.array([-1, 2]) * (1 - np.exp(-1)), rtol=1e-6
    )


def test_check_refutes_a_false_decomposition():
    model = tr.Model({"x": "-y", "y": "x"}, decomposition={"x": "-y", "y": "x"})
    found = tr.check(model, samples=200, backend="reference").decomposition.counterexample
    assert found.state == "x" and found.evaluations[0].x.shape == (2,)


def test_a_safety_verdict_carries_its_witness():
    model = tr.Model({"x": "1"}, initial={"x": (0, 1)}, goal={"avoid": [{"x": (1.5, np.inf)}]})
    assert tr.reach(model, horizon=0.4, backend="reference").safety.verdict == "safe"
    safety = tr.reach(model, horizon=0.6, backend="reference").safety
    assert safety.verdict == "unsafe" and safety.witness.states[-1, 0] >= 1.5


def test_vehicle_from_abstraction_to_closed_loop():
    model = tr.Model.load("examples/vehicle.toml")
    tr.abstract(model, out="vehicle.abstraction")
    tr.synthesize(model, "vehicle.abstraction").save("vehicle.controller")
    controller = tr.Controller.load("vehicle.controller")
    assert (controller.transitions, controller.winning) == (21_254_263, 53_186)

    grid, wins = controller.grid, controller.winning_cells()
    start = grid.cell_of(model.initial[0])
    assert wins.shape == (51, 51, 35) and wins.sum() == 53_186
    assert wins[3, 3, 17] and not wins[5, 3].any()  # The start, and a wall.
    choice = controller.inputs(start)[0]
    np.testing.assert_array_equal(controller.inputs_at(grid.centre(start))[0], grid.input(choice))
    successors = tr.Abstraction.load("vehicle.abstraction").successors(start, choice)
    assert max(map(controller.steps, successors)) == controller.steps(start) - 1
    assert tr.simulate(model, controller, runs=20).met_goal == 20
    with pytest.raises(tr.InputError, match="3 numbers"):
        controller.inputs_at([0, 0])


def test_the_package_starts_the_program():
    command = [sys.executable, "-m", "tightreach", "--version"]
    assert subprocess.check_output(command, text=True).split() == ["tightreach", tr.__version__]
    assert tr.info().backends["reference"].available
