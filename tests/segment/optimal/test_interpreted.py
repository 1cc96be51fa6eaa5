"""Every cost and search as plain Python, beside the compiled result."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from skcp import OptimalSegmenter
from tests.segment.optimal.reference import NAMES, draw

MODULE = "tests.segment.optimal.test_interpreted"


def results():
    """The cost, the changes and their intervals, for each cost and question."""
    for name in NAMES:
        for n_columns, settings in [
            (1, {}),
            (1, {"n_changes": 1}),
            (2, {"penalty": 9.0, "max_changes": 2}),
            (1, {"search": "seeded"}),
        ]:
            levels = np.repeat([-1.5, 1.5, -1.5], 14)
            X = draw(name, levels, np.random.default_rng(0), n_columns)
            fitted = OptimalSegmenter(name, **settings).fit(X)
            places = fitted.changes()[["position", "lower", "upper"]].to_numpy()
            yield [fitted.cost_, *places.ravel().tolist()]


def test_without_the_compiler_results_are_the_same():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-m", MODULE],
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for interpreted, compiled in zip(json.loads(done.stdout), results(), strict=True):
        assert_allclose(interpreted, compiled, rtol=1e-9)


if __name__ == "__main__":
    print(json.dumps(list(results())))
