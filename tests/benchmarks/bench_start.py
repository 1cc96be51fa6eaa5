"""What the first call of each default costs, with and without compiled kernels."""

import tempfile

from tests.benchmarks.harness import Table, process_seconds

_SETUP = "import numpy as np, skcp; x = np.random.default_rng(0).normal(size=500); "
CALLS = {
    "AutoSegmenter": "fit(skcp.datasets.load_nile()).changes()",
    "InterventionEffect": "set_params(at=450).fit(x).effect()",
    "AutoMonitor": "fit(x[:300]).predict(x[300:])",
    "AutoCrossingAlarm": "fit(x).predict_proba(x)",
    "OptimalSegmenter": "fit(skcp.datasets.load_nile()).changes()",
}


def speed():
    table = Table(
        "The first call",
        "Processor seconds of a new process that imports skcp and gets one result, on "
        "the Nile or on 500 normal rows: with an empty cache of compiled kernels, and "
        "then again. `import sklearn.base` alone is timed between the two.",
        ["estimator", "first ever", "cached", "the import", "cached over the import"],
    )
    for name, call in CALLS.items():
        code = f"{_SETUP}skcp.{name}().{call}"
        with tempfile.TemporaryDirectory() as cache:
            cold, bare, warm = (
                process_seconds(each, cache)
                for each in (code, "import sklearn.base", code)
            )
        table.add(f"`{name}`", cold, warm, bare, warm / bare)
    return [table]
