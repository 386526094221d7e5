"""Finds the groups of areas that can be cabled and priced one after the other, because they share nothing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Ints
from ...core.graphs.forest import pieces
from .outcome import AreaResult

# A group takes some 10 MB for 1,000 homes, and a pass over the whole network. So small ones are put together.
FEWEST_HOMES = 2_500


def independent_groups(results: Sequence[AreaResult], homes: Ints) -> list[list[int]]:
    """Each area is in one group, and no node is used by two groups. `homes` has the new homes of each area."""
    used = {area: result.draft.nodes for area, result in enumerate(results) if result.draft}
    groups: list[list[int]] = []
    filling: list[int] = []
    count = 0
    for areas in linked({area: used.get(area, np.zeros(0, np.int64)) for area in range(len(results))}):
        filling += areas
        # Only what is built counts, so that each group has homes to bear what serves nobody.
        count += sum(homes[area] for area in areas if len(used.get(area, ())))
        if count >= FEWEST_HOMES:
            groups.append(filling)
            filling = []
            count = 0
    if count or not groups:
        groups.append(filling)
    else:
        groups[-1] += filling
    return [sorted(group) for group in groups]


def linked(things: dict[int, Ints]) -> list[list[int]]:
    """The sets of areas that common things link, directly or through other areas. `things` is by area."""
    if not things:
        return []
    # The pieces of a graph whose nodes are first the areas and then the things.
    areas = np.array(list(things))
    users = np.repeat(np.arange(len(areas)), [len(own) for own in things.values()])
    distinct, used = np.unique(np.concatenate(list(things.values())), return_inverse=True)
    piece = pieces(len(areas) + len(distinct), users, len(areas) + used)[: len(areas)]
    return [areas[piece == number].tolist() for number in np.unique(piece)]
