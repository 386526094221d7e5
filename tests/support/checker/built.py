"""An extension leaves all that was built as it is, and calls nothing else built."""

from collections import Counter

import shapely

# What a row keeps, beside its place. Nodes are numbered anew in each run.
_KEPT = {
    "splitters": ("split_id", "level", "ratio", "parent_id", "pon_port"),
    "terminals": ("term_id", "ports", "split_id"),
    "drops": ("drop_id", "client_fid", "term_id", "cables"),
}
_ROUNDING = 0.1  # fiber metres in one duct


def built_faults(written):
    earlier = written.earlier or {}
    for layer, fields in _KEPT.items():
        before = Counter(_identity(row, fields) for row in earlier.get(layer, ()))
        after = Counter(_identity(row, fields) for row in written.rows(layer) if row["state"] == "built")
        for identity in before - after:
            yield f"a built row of {layer} has changed or gone: {identity}"
        for identity in after - before:
            yield f"a row of {layer} is called built, but was not: {identity}"

    # New clients cut the ducts into other stretches, so whole ducts are compared.
    before = _fiber_metres(earlier.get("fibers", ()))
    after = _fiber_metres(row for row in written.rows("fibers") if row["state"] == "built")
    for duct, level in before.keys() | after.keys():
        if abs(before[duct, level] - after[duct, level]) > _ROUNDING:
            yield f"the built fibers of level {level} in duct {duct} have changed"


def _identity(row, fields):
    ends = shapely.get_coordinates(row["shape"])[[0, -1]].round(2).ravel().tolist() if row["shape"] else []
    return (*(row[field] for field in fields), *ends)


def _fiber_metres(rows):
    metres = Counter()
    for row in rows:
        for level in (1, 2, 3):
            metres[row["duct_fid"], level] += row[f"fibers_{level}"] * row["length_m"]
    return metres
