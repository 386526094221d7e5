"""Lays a forest out for the terminal program: steps with at most two children, and the places that each may use."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Bools, Floats, Ints, ranks
from ....core.graphs.contraction import Contraction
from ....core.graphs.forest import Forest
from ....core.stopping import checkpoint

NO_PLACE = -1


@dataclass(frozen=True, eq=False)
class Steps:
    """The nodes of a contracted forest, further leaves that hang on them, and spacers that divide larger forks.

    They are numbered by their height above their farthest leaf, and within one height those with two children come
    first. So all steps of one height can be worked out together, from the steps before them.
    """

    node: Ints  # the node of the network that a step is, or -1 for a further leaf or a spacer
    stands_at: Ints  # the same, with the node that each further leaf and spacer belongs to
    parent: Ints  # or -1
    children: Ints  # shape (2, steps); -1 for none
    height_start: Ints  # the first step of each height, and then the number of steps
    of_node: Ints  # by number in the contraction
    of_leaf: Ints  # by further leaf

    @classmethod
    def of(cls, tree: Contraction, leaves: Ints) -> Steps:
        """`leaves` has the node of the network on which each further leaf hangs."""
        real = len(tree.nodes)
        parent, forks = _with_spacers(np.append(tree.parent, tree.number[leaves]))
        order = np.argsort(np.append(np.arange(real + len(leaves)), forks), kind="stable")  # parents first
        stands_at = np.concatenate([tree.nodes, leaves, tree.nodes[forks]])
        height = Forest(order, parent, parent, parent).heights()
        child_count = np.bincount(parent + 1, minlength=len(parent) + 1)[1:]
        old = np.lexsort((-child_count, height))
        new = np.append(np.argsort(old), -1)
        parent = new[parent[old]]

        hanging = np.flatnonzero(parent >= 0)
        hanging = hanging[np.argsort(parent[hanging], kind="stable")]
        children = np.full((2, len(parent)), -1)
        children[ranks(parent[hanging]), parent[hanging]] = hanging
        node = np.full(len(parent), -1)
        node[new[:real]] = tree.nodes
        height_start = np.append(0, np.bincount(height).cumsum())
        return cls(node, stands_at[old], parent, children, height_start, new[:real], new[real : real + len(leaves)])

    def __len__(self) -> int:
        return len(self.node)

    def spread(self, by_number: Floats) -> Floats:
        """By step, from values by number in the contraction. The other steps get 0."""
        values = np.zeros(len(self))
        values[self.of_node] = by_number
        return values

    def below(self, amounts: Floats) -> Floats:
        """The sum over each step and all below it."""
        return Forest(np.arange(len(self))[::-1], self.parent, self.parent, self.parent).below(amounts)


def _with_spacers(parent: Ints) -> tuple[Ints, Ints]:
    """Gives each node of more than two children a chain of spacers. The new parents, and each spacer's fork."""
    size = len(parent)
    hanging = np.flatnonzero(parent >= 0)
    hanging = hanging[np.argsort(parent[hanging], kind="stable")]
    fork = parent[hanging]
    spacers = np.maximum(np.bincount(fork, minlength=size) - 2, 0)
    first_spacer = size + spacers.cumsum() - spacers
    owner = np.repeat(np.arange(size), spacers)

    link = np.minimum(ranks(fork), spacers[fork])  # where in the chain each child hangs; 0 is the fork itself
    parent = np.append(parent, np.where(ranks(owner) == 0, owner, size + np.arange(len(owner)) - 1))
    parent[hanging] = np.where(link == 0, fork, first_spacer[fork] + link - 1)
    return parent, owner


@dataclass(frozen=True, eq=False)
class Rows:
    """A row for each step and each place whose district may hold it, and one for no district, sorted by step."""

    step: Ints
    place: Ints  # a node of the network, or NO_PLACE
    start: Ints  # by step: its first row, and then the number of rows
    is_inside: Bools  # whether the place is the step itself or lies below it. It is true of NO_PLACE
    side: Ints  # the child below which the place lies, or -1
    in_child: Ints  # shape (2, rows): the row of the same place in each child, or -1

    @classmethod
    def of(
        cls, steps: Steps, places: Bools, metres: Floats, has_clients: Bools, district: Ints, radius: float, most: int
    ) -> Rows:
        """Each place spreads along the steps, all at one pace, until it is too far or comes to a step with `most` rows.

        By step, `metres` is the way to its parent and `has_clients` tells of those at or below it. Within its own
        `district` nothing stops a place.
        """
        neighbour = np.vstack(
            [np.where(np.append(has_clients, False)[steps.children], steps.children, -1), steps.parent]
        )
        distance = np.where(neighbour >= 0, np.vstack([metres[steps.children], metres]), np.inf)
        everywhere = np.arange(len(steps))
        count = np.zeros(len(steps), np.int64)

        # The columns of each wave are the step, the place, and the row from which the place came.
        waves = [(everywhere, np.full(len(steps), NO_PLACE), np.full(len(steps), -1))]
        at = np.flatnonzero(places)
        place = steps.node[at]
        source = np.full(len(at), -1)
        came_from = source
        gone = np.zeros(len(at))
        done = len(steps)
        while len(at):
            checkpoint()
            waves.append((at, place, source))
            count += np.bincount(at, minlength=len(steps))
            onward = neighbour[:, at]
            further = gone + distance[:, at]
            is_near = (further < radius) & (count[onward] < most)
            goes = (onward >= 0) & (onward != came_from) & (is_near | (district[onward] == place))
            row = np.nonzero(goes)[1]
            source = done + row
            done += len(at)
            came_from = at[row]
            at = onward[goes]
            place = place[row]
            gone = further[goes]
        return cls._linked(steps, *map(np.concatenate, zip(*waves, strict=True)))

    @classmethod
    def _linked(cls, steps: Steps, step: Ints, place: Ints, source: Ints) -> Rows:
        order = np.argsort(step, kind="stable")
        renumbered = np.full(len(order) + 1, -1)
        renumbered[order] = np.arange(len(order))
        step = step[order]
        source = renumbered[source[order]]

        arrived = np.flatnonzero(source >= 0)
        has_risen = steps.parent[step[source[arrived]]] == step[arrived]
        upper = np.where(has_risen, arrived, source[arrived])
        lower = np.where(has_risen, source[arrived], arrived)
        which = (steps.children[1, step[upper]] == step[lower]).astype(np.int64)
        in_child = np.full((2, len(step)), -1)
        in_child[which, upper] = lower
        side = np.full(len(step), -1)
        side[upper[has_risen]] = which[has_risen]
        start = np.append(0, np.bincount(step).cumsum())
        return cls(step, place[order], start, (source < 0) | (side >= 0), side, in_child)
