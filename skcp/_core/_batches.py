"""Seeded resampling in batches, with the same result for any number of workers."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from tqdm import tqdm

_Result = TypeVar("_Result")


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

    def task(number: int) -> tuple[int, int]:
        state = np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)
        return min(batch_size, total - number * batch_size), int(state[0]) >> 1

    n_batches = -(-total // batch_size)
    tasks = map(task, range(n_batches))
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
    streams = get_active_backend(prefer="threads")[0].supports_return_generator
    pool = Parallel(
        n_jobs, prefer="threads", return_as="generator" if streams else "list"
    )
    results = pool(delayed(work)(*task) for task in tasks)
    yield from tqdm(results, total=n_tasks, leave=False) if verbose else results
