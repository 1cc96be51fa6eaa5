"""Examine the series of a Dask DataFrame where its partitions are."""

from typing import Any

import numpy as np
import pandas as pd

from ._covariates import cut_with, including, roles_beside
from ._findings import Findings, Job, examine, merge
from ._frames import Roles, assign_roles

# Added columns: where a row stood before the shuffle, and a key from the index.
_PLACE, _INDEX = "__skcp_place__", "__skcp_index__"


def is_dask_frame(data: Any) -> bool:
    return hasattr(data, "__dask_graph__") and hasattr(data, "columns")


def dask_roles(
    data: Any, covariates: list[Any], by: Any, value: Any, time: Any
) -> Roles:
    from dask.dataframe.utils import make_meta

    return roles_beside(make_meta(data), covariates, by, value, time)


def examine_partitions(
    job: Job, data: Any, roles: Roles, covariates: list[Any]
) -> Findings:
    """Bring each series together on some worker; only its changes come back."""
    import dask

    data = including(roles, covariates).select(data)
    if roles.keys:
        parts = [(part, roles) for part in _whole_groups(data, roles)]
    else:
        parts = _whole_columns(data, roles, covariates)
    tasks = [dask.delayed(_examine_part)(job, *part, covariates) for part in parts]
    return merge(dask.compute(*tasks))


def _whole_groups(data: Any, roles: Roles) -> list[Any]:
    """Partitions that each hold all the rows of their keys, in the original order."""
    from dask import delayed
    from dask.dataframe.utils import make_meta

    keys = [name if name in data.columns else _INDEX for name in roles.keys]
    if _INDEX in keys:
        data = data.assign(**{_INDEX: data.index})
    meta = _number_rows(make_meta(data), {"number": 0})
    numbered = data.map_partitions(_number_rows, meta=meta)
    shuffled = numbered.shuffle(on=keys)
    return [delayed(_restore_order)(part) for part in shuffled.to_delayed()]


def _number_rows(part: pd.DataFrame, partition_info: Any = None) -> pd.DataFrame:
    first = partition_info["number"] << 36
    return part.assign(**{_PLACE: first + np.arange(len(part), dtype=np.int64)})


def _restore_order(part: pd.DataFrame) -> pd.DataFrame:
    return part.sort_values(_PLACE)


def _whole_columns(
    data: Any, roles: Roles, covariates: list[Any]
) -> list[tuple[Any, Roles]]:
    """As many full-length groups of columns as there were partitions of rows."""
    from dask import delayed

    names = roles.values or [name for name in data.columns if name != roles.time]
    width = -(-len(names) // data.npartitions) or 1
    partitions, parts = data.to_delayed(), []
    for start in range(0, len(names), width):
        group = roles._replace(values=names[start : start + width])
        wanted = including(group, covariates)
        pieces = [delayed(Roles.select)(wanted, each) for each in partitions]
        parts.append((delayed(pd.concat)(pieces), group))
    return parts


def _examine_part(
    job: Job, part: pd.DataFrame, roles: Roles, covariates: list[Any]
) -> Findings:
    # Dask's description of a column of objects does not say whether they are text.
    assign_roles(part, roles.keys, roles.values, roles.time)
    _, batches = cut_with(part, roles, covariates, workers=1)
    return merge(examine((job, batch)) for batch in batches)
