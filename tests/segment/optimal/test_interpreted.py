"""Every cost and search as plain Python, with the 32-bit integers of Windows."""

import json
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
from numpy.testing import assert_allclose

from skcp import OptimalSegmenter
from skcp.segment.optimal import _screen
from tests.segment.optimal.reference import NAMES, draw

SCRIPT = """
import json
from tests.core import narrow_integers
narrow_integers.install()
from tests.segment.optimal.test_interpreted import results
print(json.dumps(list(results())))
assert not narrow_integers.reached, narrow_integers.reached
"""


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
            with patch.object(_screen, "N_CELLS", 16):  # to screen short series
                fitted = OptimalSegmenter(name, **settings).fit(X)
            places = fitted.changes()[["position", "lower", "upper"]].to_numpy()
            yield [fitted.cost_, *places.ravel().tolist()]


def test_without_the_compiler_results_are_the_same():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", SCRIPT],
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for interpreted, compiled in zip(json.loads(done.stdout), results(), strict=True):
        assert_allclose(interpreted, compiled, rtol=1e-9)
