"""OptimalSegmenter beside skchange, fastcpd and ruptures."""

import numpy as np

from skcp import OptimalSegmenter
from skcp.datasets import make_shifts
from skcp.segment.optimal.costs import COSTS
from tests.benchmarks.harness import Table, best_times, peak_bytes
from tests.segment.optimal.reference import NAMES, draw


def alternating(n_rows, n_changes):
    return np.arange(n_rows) * (n_changes + 1) // n_rows % 2


def shifts(n_rows, n_changes):
    return np.random.default_rng(0).normal(2.0 * alternating(n_rows, n_changes))


def mean_against_peers():
    import fastcpd
    from skchange.detectors import FPOP

    table = Table(
        'OptimalSegmenter: "mean" on a million rows',
        "Shifts of 2 sd. Each library runs at its defaults, input checks included. "
        "Change points are compared at skchange's penalty, scale and least length.",
        [
            *("changes", "skcp, ms", "skchange FPOP, ms", "fastcpd, ms"),
            *("ratio to the faster", "same as skchange"),
        ],
    )
    for n_changes in (9, 999):
        x = shifts(10**6, n_changes)[:, None]
        times = best_times(
            lambda x=x: OptimalSegmenter().fit(x),
            lambda x=x: FPOP().fit(x).predict(x),
            lambda x=x: fastcpd.detect_mean(x),
            repeats=7,
        )
        ratio, peer = times[0] / min(times[1:]), FPOP().fit(x)
        ours = OptimalSegmenter(penalty=peer.penalty_, scale=1.0, min_size=1).fit(x)
        same = np.array_equal(ours.change_points_, peer.predict(x))
        table.add(
            n_changes, *(1e3 * each for each in times), ratio, "yes" if same else "no"
        )
    return table


def likelihoods_against_fastcpd():
    import fastcpd

    table = Table(
        "OptimalSegmenter: other costs on 100,000 rows",
        "The mean and spread alternate between 1 and 3, or 2 where that is named. The "
        "last column is the cost "
        "plus skcp's penalties at fastcpd's change points, less that at skcp's; "
        "fastcpd uses another penalty and prunes approximately.",
        [
            *("cost", "changes", "skcp, ms", "fastcpd, ms", "ratio"),
            "fastcpd's excess cost",
        ],
    )
    rng = np.random.default_rng(0)
    for n_changes, high in ((0, 3), (9, 3), (99, 3), (9, 2)):
        level = 1.0 + (high - 1) * alternating(10**5, n_changes)
        for name, x, peer in [
            ("exponential", rng.exponential(level), fastcpd.detect_exponential),
            ("meanvar", rng.normal(level, level), fastcpd.detect_meanvariance),
        ]:
            ours = OptimalSegmenter(name)
            a, b = best_times(
                lambda x=x, ours=ours: ours.fit(x),
                lambda x=x, peer=peer: peer(x),
                repeats=7,
            )
            cost = COSTS[name](x[:, None], np.arange(len(x)), np.ones(1))
            mine, theirs = (
                cost.total(points) + ours.penalty_ * len(points)
                for points in (ours.change_points_, np.int64(peer(x).cp_set))
            )
            changes = n_changes if high == 3 else f"{n_changes}, to {high}"
            table.add(name, changes, 1e3 * a, 1e3 * b, a / b, theirs - mine)
    return table


def count_against_penalty():
    table = Table(
        "OptimalSegmenter: `n_changes=4` on a million rows",
        'The cost "mean", with evenly spaced shifts of 2 sd.',
        ["true changes", "`n_changes=4`, ms", "automatic penalty, ms", "ratio"],
    )
    for n_changes in (0, 4, 9, 99, 999):
        x = shifts(10**6, n_changes)
        a, b = best_times(
            lambda x=x: OptimalSegmenter(n_changes=4).fit(x),
            lambda x=x: OptimalSegmenter().fit(x),
        )
        table.add(n_changes, 1e3 * a, 1e3 * b, a / b)
    return table


def against_ruptures():
    import ruptures

    table = Table(
        "OptimalSegmenter beside ruptures",
        "The same least-squares problem, with 9 shifts of 2 sd.",
        ["job", "rows", "skcp, ms", "ruptures, ms", "ratio", "same change points"],
    )
    by_penalty = {"penalty": 20.0}, {"pen": 20.0}
    for label, n_rows, peer, (settings, arguments) in [
        ("Pelt", 500, ruptures.Pelt(jump=1), by_penalty),
        ("KernelCPD, linear", 20_000, ruptures.KernelCPD(), by_penalty),
        (
            "KernelCPD, 9 changes",
            3000,
            ruptures.KernelCPD(),
            ({"n_changes": 9}, {"n_bkps": 9}),
        ),
    ]:
        x, ours = shifts(n_rows, 9), OptimalSegmenter(scale=1.0, **settings)

        def theirs(peer=peer, x=x, arguments=arguments):
            return peer.fit(x).predict(**arguments)[:-1]

        a, b = best_times(lambda ours=ours, x=x: ours.fit(x), theirs, repeats=1)
        same = ours.change_points_.tolist() == theirs()
        table.add(label, n_rows, 1e3 * a, 1e3 * b, a / b, "yes" if same else "no")
    return table


_SETUP = """
import numpy as np
from skcp import OptimalSegmenter
x = np.random.default_rng(0).normal(size=10**7)
x.reshape(10, -1)[1::2] += 2
OptimalSegmenter().fit(x[:1000])
"""


def growth():
    table = Table(
        "OptimalSegmenter: growth and memory",
        'The cost "mean" with 9 changes.',
        ["measure", "measured"],
    )
    small, large = shifts(10**6, 9), shifts(10**7, 9)
    a, b = best_times(
        lambda: OptimalSegmenter().fit(small),
        lambda: OptimalSegmenter().fit(large),
        repeats=7,
    )
    memory = peak_bytes(_SETUP, "OptimalSegmenter().fit(x)") / large.nbytes
    for label, measured in [
        ("time of ten million rows over a million", b / a),
        ("peak memory over the input, ten million rows", memory),
    ]:
        table.add(label, measured)
    return table


def every_cost():
    table = Table(
        "OptimalSegmenter: each cost and question",
        "Nine changes, default settings otherwise.",
        ["cost", "question", "rows", "columns", "ms", "search", "changes found"],
    )
    jobs = [(name, {}, 10**4 if name == "kernel" else 10**5, 1) for name in NAMES]
    jobs += [("mean", {}, 10**5, 3), ("mean", {"search": "seeded"}, 10**5, 1)]
    for name, settings, n_rows, n_columns in jobs:
        levels = alternating(n_rows, 9) - 0.5
        X = draw(name, levels, np.random.default_rng(0), n_columns)
        ours = OptimalSegmenter(name, **settings)
        (seconds,) = best_times(lambda ours=ours, X=X: ours.fit(X), repeats=1)
        question = "".join(f"{key}={value}" for key, value in settings.items())
        facts = 1e3 * seconds, ours.search_, len(ours.change_points_)
        table.add(name, question or "penalty", n_rows, X.shape[1], *facts)
    return table


def speed():
    return [
        mean_against_peers(),
        likelihoods_against_fastcpd(),
        count_against_penalty(),
        against_ruptures(),
        growth(),
        every_cost(),
    ]


def error_rates():
    runs = 150
    table = Table(
        "OptimalSegmenter: false changes and interval coverage",
        f"The share of {runs} series without a change in which the defaults report "
        "one. They aim at 0.05 or less under the cost's own model, and promise no "
        "rate. Of series with one change in 300 rows, the last columns give the share "
        "with exactly one found, and the share of those whose 95% interval holds it.",
        [
            *("cost", "own model, 20 rows", "100 rows", "300 rows"),
            *("t(3), 300 rows", "AR(1) 0.5, 300 rows", "found", "coverage"),
        ],
    )
    rng = np.random.default_rng(0)
    for name in NAMES:
        ours = OptimalSegmenter(name)

        def rate(draws, ours=ours):
            return float(np.mean([ours.fit_predict(X).any() for X in draws]))

        cells = [
            rate(draw(name, np.zeros(n_rows), rng) for _ in range(runs))
            for n_rows in (20, 100, 300)
        ]
        for noise in ({"noise": "t"}, {"ar": 0.5}):
            draws = (
                make_shifts(300, [], random_state=i, **noise)[0] for i in range(runs)
            )
            takes_any = not COSTS[name].positive_only and name != "regression"
            cells.append(rate(draws) if takes_any else "")
        covered = []
        for _ in range(runs):
            X = draw(name, np.repeat([-0.5, 0.5], 150), rng)
            changes = ours.fit(X).changes()
            if len(changes) == 1:
                covered.append(changes["lower"][0] <= 150 <= changes["upper"][0])
        table.add(name, *cells, len(covered) / runs, float(np.mean(covered)))
    return [table]
