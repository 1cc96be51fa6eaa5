from inspect import isclass, signature

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import skcp
from skcp._core._batches import run_batches
from tests.public import public_objects


@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_batches_are_the_same_on_any_backend(backend):
    # complex(size, seed) is a picklable record of what each batch was given.
    serial = list(run_batches(complex, 25, 10, seed=1))
    assert [batch.real for batch in serial] == [10, 10, 5]
    assert len({batch.imag for batch in serial}) == 3
    with parallel_config(backend=backend):
        assert list(run_batches(complex, 25, 10, seed=1, n_jobs=2)) == serial


TAKE_WORKERS = {
    name: each
    for name, each in public_objects().items()
    if "n_jobs" in str(signature(each))
}


@pytest.mark.parametrize("name", TAKE_WORKERS)
def test_no_workers_are_refused_alike(name):
    taker, x = TAKE_WORKERS[name], np.random.default_rng(0).normal(size=200)
    with pytest.raises(ValueError, match=r"The 'n_jobs' parameter .* Got 0 instead"):
        if isclass(taker):
            taker(n_jobs=0).fit(x)
        elif taker is skcp.detect_many:
            taker(skcp.MaxTSegmenter(), pd.DataFrame({"x": x}), n_jobs=0)
        else:
            taker(x, n_jobs=0)
