"""What terminals, building boxes and their splitters cost at least."""

from __future__ import annotations

from functools import cache

import numpy as np

from ...core.arrays import Floats, Ints
from ...model.build_problem import BuildProblem
from ...model.kits import Kit


def output_price(problem: BuildProblem) -> float:
    """Of one output of a level-1 splitter, with its part of the OLT port."""
    return float(problem.splitter_prices[0] / problem.equipment.split_1)


def undominated_kits(problem: BuildProblem) -> list[Kit]:
    """The terminals that no other matches in price, ports and number of splitters. The reach may need the others."""
    kept: list[Kit] = []
    for kit in sorted(problem.tariff.kits.street, key=lambda kit: (kit.cost, -kit.usable, len(kit.splitters))):
        if not any(other.usable >= kit.usable and len(other.splitters) <= len(kit.splitters) for other in kept):
            kept.append(kit)
    return kept


def homes_per_fiber(problem: BuildProblem) -> float:
    """The most homes in the street that one fiber into a terminal serves."""
    if not problem.cascade:
        return 1.0
    return max(kit.usable / len(kit.splitters) for kit in problem.tariff.kits.street)


def building_boxes(problem: BuildProblem, clients: Ints) -> tuple[Floats, Floats]:
    """For clients with building boxes: what each pays for them at least, and its fewest splitters in them.

    Clients on one node share the boxes. Each home pays the lowest rate over all numbers of homes that may be served
    there, which is exact unless some of several clients may be left out.
    """
    kits = problem.tariff.kits
    ratios = [int(problem.equipment.split_2)] if problem.reach_gain is None else kits.ratios

    @cache
    def rates(fewest: int, most: int) -> tuple[float, float]:
        outfits = [(homes, kits.outfit(0, ratio, homes)) for homes in range(fewest, most + 1) for ratio in ratios]
        cost = min(outfit.cost / homes for homes, outfit in outfits)
        return cost, min(outfit.splitters / homes for homes, outfit in outfits)

    node = problem.client_node[clients]
    homes = problem.client_demand[clients]
    is_sure = np.isinf(problem.values[clients])
    fewest = problem.at_nodes(node, np.where(is_sure, homes, 0))[node] + np.where(is_sure, 0, homes)
    most = problem.at_nodes(node, homes)[node]
    cost, splitters = np.array(list(map(rates, fewest.tolist(), most.tolist()))).reshape(-1, 2).T
    return cost * homes, splitters * homes
