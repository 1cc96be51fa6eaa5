"""Seeded resampling in batches, with the same result for any number of workers."""

from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from tqdm import tqdm

from ._sklearn import POSITIVE_COUNT, Interval

#: The constraint of every `n_jobs`. Zero is refused even where no worker is needed.
N_JOBS = [Interval(Integral, None, 0, closed="neither"), POSITIVE_COUNT, None]

_Result = TypeVar("_Result")


def batch_sizes(total: int, batch_size: int) -> Iterator[int]:
    """The sizes of the batches that add up to `total`; only the last is smaller."""
    return (min(batch_size, total - done) for done in range(0, total, batch_size))


def in_memory(values_each: int) -> int:
    """How many simulations make a batch of about a million values."""
    return max(2**20 // values_each, 1)


def run_batches(
    work: Callable[[int, int], _Result],
    total: int,
    batch_size: int,
    seed: int,
    *,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Iterator[_Result]:
    """Yield ``work(size, batch_seed)`` for batches that add up to `total`, in order.

    `batch_size` must not depend on `n_jobs`. It bounds both the memory and the time
    between two chances for Ctrl-C. Seeds are below 2**63.
    """

    def task(number: int, size: int) -> tuple[int, int]:
        state = np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)
        return size, int(state[0]) >> 1

    n_batches = -(-total // batch_size)
    tasks = starmap(task, enumerate(batch_sizes(total, batch_size)))
    if n_batches == 1 and not verbose:
        return (work(*arguments) for arguments in tasks)
    return run_in_order(work, tasks, n_batches, n_jobs=n_jobs, verbose=verbose)


def run_in_order(
    work: Callable[..., _Result],
    tasks: Iterable[tuple[Any, ...]],
    n_tasks: int,
    *,
    n_jobs: int | None,
    verbose: bool,
) -> Iterator[_Result]:
    """Yield ``work(*task)`` for each task, by default on threads."""
    results: Iterable[_Result] = starmap(work, tasks)
    # Even for one worker, a pool costs a twentieth of a short permutation test.
    backend, configured = get_active_backend(prefer="threads")
    if (n_jobs or configured or backend.default_n_jobs) != 1:
        streams = backend.supports_return_generator
        pool = Parallel(
            n_jobs, prefer="threads", return_as="generator" if streams else "list"
        )
        results = pool(delayed(work)(*task) for task in tasks)
    yield from tqdm(results, total=n_tasks, leave=False) if verbose else results
