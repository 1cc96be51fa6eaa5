"""The anomalies that keep to the user's limits."""

from ._procedure import Anomaly, joined


def select(
    anomalies: list[Anomaly],
    n_rows: int,
    min_size: int,
    max_size: int | None,
    max_changes: int | None,
) -> list[Anomaly]:
    """Leave every segment `min_size` rows, and keep the strongest that fit."""
    kept: list[Anomaly] = []
    for each in anomalies:
        if each.stop - each.start < min_size:
            continue
        if each.start < min_size:
            each = each._replace(start=0)
        if n_rows - each.stop < min_size:
            each = each._replace(stop=n_rows)
        if kept and 0 < each.start - kept[-1].stop < min_size:
            each = joined(kept.pop(), each)
        kept.append(each)
    kept = [each for each in kept if each.stop - each.start <= (max_size or n_rows)]
    if max_changes is None:
        return kept
    chosen, edges = [], {0, n_rows}
    for each in sorted(kept, key=lambda each: (each.p_value, -each.evidence)):
        if len(more := edges | {each.start, each.stop}) <= max_changes + 2:
            chosen.append(each)
            edges = more
    return sorted(chosen)
