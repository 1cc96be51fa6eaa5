import pytest
from joblib import parallel_config

from skcp._core._batches import run_batches


@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_batches_are_the_same_on_any_backend(backend):
    # complex(size, seed) is a picklable record of what each batch was given.
    serial = list(run_batches(complex, 25, 10, seed=1))
    assert [batch.real for batch in serial] == [10, 10, 5]
    assert len({batch.imag for batch in serial}) == 3
    with parallel_config(backend=backend):
        assert list(run_batches(complex, 25, 10, seed=1, n_jobs=2)) == serial
