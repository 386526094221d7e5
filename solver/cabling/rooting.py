"""Finds the hubs and cabinets whose cables should fan out from them, and not from the OLT.

The cable program lets cables pass a branch side by side, or one of them uncut, only on their way to the root. Where a
cabinet also serves homes back towards the OLT, every branch on that way would need a box and a splice for each of its
fibers. Such a cabinet becomes the root of a tree of its own, at the price of cutting the feeder where it enters that.
"""

from __future__ import annotations

from .enclosures import Enclosures
from .tree import Tree

# The part of the closures and splices at those branches that an own tree is taken to save. Measured on real towns.
_SAVED = 0.5
_MOST_STEPS_TO_A_BOX = 3  # above the last branch, in search of a box in which to cut the feeder


def own_trees(tree: Tree, enclosures: Enclosures) -> dict[int, int]:
    """By the place of each such hub or cabinet: the highest place of its tree."""
    splice = enclosures.prices.cost("splice")
    kinds = ("olt", "hub", "cabinet")
    taken = {place for place in tree.order if any(one.box.kind in kinds for one in enclosures.at.get(place, ()))}
    taken.update(place for place in tree.order if place not in tree.above)

    def box_cost(place: int) -> float:
        return 0.0 if enclosures.at.get(place) else enclosures.closures.least_cost

    cuts = {}
    for head in [place for place in tree.order if place in taken and place in tree.above]:
        way = [head]
        at_branches = 0.0
        while 2 * tree.above[way[-1]].leaving(way[-1]) > tree.above[way[-1]].fibers:
            place = tree.parent(way[-1])
            if place in taken:
                break
            if turning := sum(tree.above[child].leaving(place) for child in tree.children[place] if child != way[-1]):
                at_branches += box_cost(place) + splice * turning
            way.append(place)
        choices = [way[-1]]
        while box_cost(choices[-1]) and len(choices) <= _MOST_STEPS_TO_A_BOX and tree.parent(choices[-1]) not in taken:
            choices.append(tree.parent(choices[-1]))
        cost, steps = min((box_cost(top) + splice * tree.above[top].fibers, nth) for nth, top in enumerate(choices))
        if _SAVED * at_branches > cost:
            cuts[head] = choices[steps]
            taken.update(way, choices[: steps + 1])
    return cuts
