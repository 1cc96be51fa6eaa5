"""What the benchmarks share: tables, timing and memory."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass, field


@dataclass
class Table:
    """One table of figures; `method` says how it was measured."""

    title: str
    method: str
    columns: list[str]
    rows: list[list] = field(default_factory=list)

    def add(self, *cells):
        assert len(cells) == len(self.columns)
        self.rows.append(list(cells))

    def markdown(self):
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        body = "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)
        return f"## {self.title}\n\n{self.method}\n\n{body}\n"


def _cell(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)


def best_times(*jobs, repeats=3, clock=time.process_time):
    """The least seconds of each job, warm, with the jobs taking turns.

    Processor time by default; pass `clock=time.perf_counter` for parallel jobs.
    """
    best = [float("inf")] * len(jobs)
    for job in jobs:
        job()
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            start = clock()
            job()
            best[i] = min(best[i], clock() - start)
    return best


_PEAK = """
def _bytes(field):
    with open("/proc/self/status") as status:
        return next(int(l.split()[1]) * 1024 for l in status if l.startswith(field))
{setup}
with open("/proc/self/clear_refs", "w") as refs:
    refs.write("5")
_before = _bytes("VmRSS")
{job}
print(_bytes("VmHWM") - _before)
"""


def peak_bytes(setup, job):
    """The resident memory that the code `job` adds at its peak, in a new process.

    Linux only. Let `setup` run a small job first, so that compiling is left out.
    """
    script = _PEAK.format(setup=setup, job=job)
    done = subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, text=True
    )
    return int(done.stdout.split()[-1])


def process_seconds(code, cache):
    """The processor time of `code` in a new process, with numba's cache in `cache`."""
    start, environment = os.times(), {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-c", code], check=True, env=environment)
    return sum(os.times()[2:4]) - sum(start[2:4])
