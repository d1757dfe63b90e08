"""NumPy and SymPy reach every function of the language, and the modules import one way."""

import ast
import graphlib

import numpy as np
import pytest
import sympy as sp
import tightreach as tr
from tightreach._core import function_aliases

POINT = np.array([0.3, 1.1])
SYMPY_NAMES = {"abs": "Abs", "min": "Min", "max": "Max", "pow": "Pow"}
NUMPY_NAMES = {"min": "minimum", "max": "maximum"}


def first_rate(model):
    return tr.decompose(model, [POINT, POINT], backend="reference").box[0][0]


@pytest.mark.parametrize(("name", "alias"), function_aliases().items())
def test_both_libraries_call_it(name, alias):
    symbols = sp.symbols("a b")
    arity = 2 if name in ("atan2", "pow", "min", "max") else 1
    symbolic = getattr(sp, SYMPY_NAMES.get(name, name))
    expected = pytest.approx(float(symbolic(*POINT[:arity])), rel=1e-12)
    assert first_rate(tr.Model([symbolic(*symbols[:arity]), 0], states=symbols)) == expected
    for spelling in (NUMPY_NAMES.get(name, name), alias):
        if ufunc := getattr(np, spelling, None):
            model = tr.Model(lambda x, f=ufunc: [f(*x[:arity]), 0], states=["a", "b"])
            assert first_rate(model) == expected


def test_no_modules_import_each_other(checkout):
    imports = {
        path.stem: {
            node.module
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.ImportFrom) and node.level == 1 and node.module
        }
        for path in (checkout / "python/tightreach").glob("*.py")
    }
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("_numpy") < order.index("_expression") < order.index("_trace")
