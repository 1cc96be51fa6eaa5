"""Every estimator in a new process: from the cache, and with nothing compiled."""

import os
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.core import narrow_integers
from tests.core.journeys import VARIANTS, journey
from tests.estimators import ESTIMATORS

NAMES = [" ".join(repr(each).split()) for each in ESTIMATORS + VARIANTS]


def in_new_process(folder, *, interpreted):
    path = folder / "outcomes.pkl"
    code = "from tests.core import narrow_integers as n; n.install();" * interpreted
    code += (
        f"from tests.core import journeys as j; j.record({str(path)!r}, {interpreted})"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": str(int(interpreted))},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return pickle.loads(path.read_bytes())


def differences(outcomes, expected):
    for name, outcome, results in zip(NAMES, outcomes, expected, strict=False):
        try:
            assert not outcome["error"], outcome["error"]
            for found, right in zip(outcome["results"], results, strict=True):
                assert_allclose(found, np.asarray(right, float), 1e-5, 1e-8)
        except AssertionError as difference:
            yield f"{name}: {difference}"


@pytest.fixture(scope="module")
def results():
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [journey(each) for each in ESTIMATORS]


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_second_process_compiles_nothing(results, tmp_path):
    outcomes = in_new_process(tmp_path, interpreted=False)
    assert not list(differences(outcomes, results))
    assert not [NAMES[i] for i, each in enumerate(outcomes) if each["compiled"]]


def test_interpreted_with_32_bit_default_integers(results, tmp_path):
    # One test, since each worker of a parallel run would repeat a shared fixture.
    outcomes = in_new_process(tmp_path, interpreted=True)
    faults = list(differences(outcomes, results))
    for number, (name, each) in enumerate(zip(NAMES, outcomes, strict=True)):
        if each["error"] and number >= len(results):
            faults.append(f"{name}: {each['error']}")
        faults += [f"{name}: 32 bits reach {kernel}" for kernel in each["narrow"]]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("argument", "narrow"),
    [
        ("np.arange(3)", True),
        ("np.array([1, 2]) * 2", True),
        ("(np.ones(3) > 0).cumsum()", True),
        ("np.arange(3, dtype=np.int64).astype(int)", True),
        ("(1.0, np.r_[0, 5])", True),
        ("np.arange(3, dtype=np.int64)", False),
        ("np.append(0, np.flatnonzero([1, 1]))", False),
        ("np.zeros(3, np.int64)", False),
        ("kernel(3)", False),
    ],
)
def test_the_imitation_of_32_bits(argument, narrow):
    namespace = {"np": np, "watched": narrow_integers.watched, "__name__": "probe"}
    narrow_integers.reached.clear()
    narrow_integers.run(
        f"kernel = watched(lambda x: np.arange(3)); kernel({argument})", namespace
    )
    assert bool(narrow_integers.reached) == narrow
