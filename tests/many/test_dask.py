"""detect_many on a cluster of two worker processes that these tests start."""

import os
import signal
import warnings

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcp import AutoSegmenter, MaxTSegmenter, detect_many
from tests.many.frames import long_frame, wide_frame

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")

AUTO = AutoSegmenter()
WIDE = wide_frame(24)
LONG = long_frame(WIDE).sample(frac=1, random_state=0, ignore_index=True)
ROLES = {"by": "key", "value": "flow", "time": "day"}


@pytest.fixture(scope="module")
def serial():
    return detect_many(AUTO, WIDE)


@pytest.fixture(scope="module")
def client(serial, tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def through_joblib(detector):
    with joblib.parallel_config(backend="dask"):
        return detect_many(detector, LONG, **ROLES)


def on_partitions(detector):
    return detect_many(detector, dd.from_pandas(LONG, npartitions=4), **ROLES)


def spied_on(spy):
    return make_pipeline(FunctionTransformer(spy), AUTO)


@pytest.mark.parametrize("run", [through_joblib, on_partitions])
def test_both_workers_share_the_series_and_give_the_serial_table(
    client, serial, run, tmp_path
):
    def sign(X):
        (tmp_path / str(os.getpid())).touch()
        return X

    assert_frame_equal(run(spied_on(sign)), serial)
    assert {int(path.name) for path in tmp_path.iterdir()} == worker_ids(client)


def worker_ids(client):
    client.wait_for_workers(2, timeout=120)
    return set(client.run(os.getpid).values())


@pytest.mark.parametrize(
    ("frame", "roles"),
    [
        (WIDE, {}),
        (WIDE.reset_index(), {"time": "day"}),
        (WIDE, {"value": ["s005", "s001"]}),
        (LONG.sort_values("day", ignore_index=True), {"by": "key", "value": "flow"}),
        (long_frame(WIDE).assign(day=0), {**ROLES, "fdr": 0.1}),
        (LONG.set_index("key").sort_index(), ROLES),
        (long_frame(WIDE).set_index("key"), {"by": "key"}),
        (LONG.set_index("day").sort_index(), ROLES),
        (LONG.assign(site=LONG["key"] < "s012"), {**ROLES, "by": ["site", "key"]}),
    ],
)
def test_partitions_give_the_table_of_the_whole_frame(frame, roles):
    partitioned = dd.from_pandas(frame, npartitions=3)
    # The tests above and below send the same graph to the cluster.
    with dask.config.set({"scheduler": "sync", "dataframe.shuffle.method": "tasks"}):
        table = detect_many(AUTO, partitioned, **roles)
        whole = detect_many(AUTO, partitioned.compute(), **roles)
    assert_frame_equal(table, whole)
    assert table.attrs == whole.attrs


def test_a_bad_series_in_a_partition_is_reported(client):
    spoilt = LONG.assign(flow=LONG["flow"].mask(LONG["key"] == "s004", np.inf))
    with pytest.warns(UserWarning, match=r"(?s)1 of 24.*'s004'.*infinity"):
        table = detect_many(AUTO, dd.from_pandas(spoilt, npartitions=4), **ROLES)
    assert "s005" in set(table["series"])


# Last, so that no other test waits for the new worker to start.
@pytest.mark.parametrize("run", [through_joblib, on_partitions])
def test_a_worker_killed_midway_loses_nothing(client, serial, run, tmp_path):
    workers, grave = worker_ids(client), tmp_path / "killed"

    def die_once(X):
        if X["flow"].iloc[0] == WIDE.iloc[0, 12] and not grave.exists():
            assert os.getpid() in workers
            grave.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return X

    table = run(spied_on(die_once))
    assert_frame_equal(table, serial)
    assert table.attrs == serial.attrs
    assert int(grave.read_text()) in workers - set(client.run(os.getpid).values())


def test_threads_leave_the_warning_filters_alone():
    wide = wide_frame(12).assign(bad=np.inf)
    data = dd.from_pandas(wide.melt(), npartitions=4)
    detector = MaxTSegmenter(long_run_factor="arma").fit(wide["s000"])
    # The cluster of the tests above may be running, and would take over the shuffle.
    settings = {"scheduler": "threads", "dataframe.shuffle.method": "tasks"}
    with pytest.warns(UserWarning, match="1 of 13 series failed"):
        filters = list(warnings.filters)
        with dask.config.set(settings):
            table = detect_many(detector, data, by="variable", details=True)
        assert ("ignore", None, Warning, None, 0) not in warnings.filters
        assert set(filters) <= set(warnings.filters)
    assert set(table["kind"]) == {"level"}
