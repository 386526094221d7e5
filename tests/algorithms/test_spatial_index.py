"""The packed R-tree of a written layer is one that SQLite accepts, searches and goes on editing."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from ftth_designer.algorithms.writing.geopackage.spatial_index import fill_index

QUERY = "SELECT id FROM tree WHERE maxx >= ? AND minx <= ? AND maxy >= ? AND miny <= ?"


class Defensive:
    """Like the builds of SQLite that keep the tables behind an R-tree to themselves."""

    def __init__(self, database):
        self.execute = database.execute

    def executemany(self, *_):
        raise sqlite3.OperationalError("table tree_node may not be modified")


@pytest.mark.parametrize(("count", "is_defensive"), [(1, False), (51, False), (52, False), (3_000, False), (60, True)])
def test_every_row_is_found_at_each_of_its_corners(count, is_defensive):
    random = np.random.default_rng(count)
    low = random.uniform(-6e6, 6e6, (count, 2))
    high = low + random.choice([0, 0.01, 5e5], (count, 2))
    boxes = np.column_stack([low[:, 0], high[:, 0], low[:, 1], high[:, 1]])
    fids = 3 * np.arange(count) + 1
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE VIRTUAL TABLE tree USING rtree(id, minx, maxx, miny, maxy)")
        fill_index(Defensive(database) if is_defensive else database, "tree", fids, boxes)
        assert database.execute("SELECT rtreecheck('tree')").fetchone() == ("ok",)
        for x, y in np.concatenate([low[:100], high[:100]]).tolist():
            holding = fids[((low <= (x, y)) & (high >= (x, y))).all(axis=1)]
            assert sorted(fid for (fid,) in database.execute(QUERY, (x, x, y, y))) == holding.tolist()

        database.execute("INSERT INTO tree VALUES (2, 0, 1, 0, 1)")
        database.execute("DELETE FROM tree WHERE id % 2 = 1")
        assert database.execute("SELECT rtreecheck('tree')").fetchone() == ("ok",)
        assert database.execute("SELECT count(*) FROM tree").fetchone() == (count // 2 + 1,)
