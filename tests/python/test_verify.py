"""`verify`, the keywords of shapes, and advice in Python's own words."""

import math
import pickle

import pytest
import tightreach as tr


def swirl(**tables):
    """Circles of radius 0.9 to 1.1, on which the outer trajectories turn faster."""
    return tr.Model(
        {"x": "(x^2 + y^2)*y", "y": "-(x^2 + y^2)*x"},
        initial={"x": [0.9, 1.1], "y": 0},
        reach={"horizon": 3},
        **tables,
    )


def below(height):
    return {"avoid": [{"y": [-math.inf, height]}]}


def test_verify_agrees_with_the_program(program, tmp_path):
    for height, verdict, status in [(-1.12, "holds", 0), (-1.08, "fails", 3)]:
        model = swirl(goal=below(height))
        (tmp_path / "swirl.toml").write_text(model.text)
        printed, result = program("verify swirl.toml", status), tr.verify(model)
        assert result.verdict == verdict
        assert all(hasattr(result, key) for key in printed)
        for key in ("verdict", "boxes", "shape", "degree", "guarantee", "backend"):
            assert getattr(result, key) == printed[key]
    assert result.witness.states[-1, 1] <= -1.08
    assert result.witness.states.tolist() == printed["witness"]["states"]


def test_verify_gives_a_tube_and_a_picture(tmp_path):
    result = tr.verify(swirl(goal=below(-1.2)), tube=tmp_path / "tube.csv")
    assert result.tube.swept.shape == (len(result.tube.times), 2, 2)
    assert -1.3 < result.tube.swept[:, 0, 1].min() <= -1.1
    assert (tmp_path / "tube.csv").read_text().count("\n") == len(result.tube.times) + 1
    assert pickle.loads(pickle.dumps(result)).verdict == "holds"
    ax = tr.plot(tr.verify(swirl(goal=below(-1)), shape="polynomial"))
    assert "witness" in ax.get_legend_handles_labels()[1]


def test_reach_takes_a_shape():
    result = tr.reach(swirl(), horizon=1, shape="polynomial", degree=4, generators=20, timeout=9)
    assert (result.shape, result.degree) == ("polynomial", 4)
    assert result.lower[1] == pytest.approx(-1.1 * math.sin(1.21), abs=0.01)
    with pytest.raises(tr.InputError, match="zonotope"):
        tr.reach(swirl(), shape="zonotop")


def test_an_abstraction_takes_a_shape():
    model = tr.Model(
        {"x": "u - x^3"},
        inputs=["u"],
        grid={"x": {"range": [-1, 1], "cells": 8}, "u": {"first": 0, "last": 1, "step": 1}},
        abstraction={"period": 0.5},
        goal={"kind": "stay"},
    )
    abstraction = tr.abstract(model, shape="polynomial", degree=2)
    assert (abstraction.shape, abstraction.degree) == ("polynomial", 2)
    assert tr.synthesize(model, shape="zonotope").shape == "zonotope"


def test_advice_names_keywords_and_functions():
    model = tr.Model(
        {"x": "y", "y": "-x"}, initial={"x": [0.9, 1.1], "y": [-0.1, 0.1]}, goal=below(-1.2)
    )
    with pytest.warns(RuntimeWarning, match=r'shape="auto".*verify\(\)') as caught:
        tr.reach(model, horizon=4, backend="reference")
    with pytest.warns(RuntimeWarning, match=r'blows up.* t = .*shape="auto"') as failed:
        tr.reach(swirl(), horizon=10, backend="reference")
    reason = tr.verify(swirl(goal=below(-1.101)), shape="zonotope", max_boxes=2).reason
    assert "max_boxes" in reason
    assert "--" not in f"{caught[0].message}{failed[0].message}{reason}"
