"""Improves the best design by turns of several moves, each about as often as it has lately paid.

A *design* is complete and has a true cost. A *plan* has only each client's place and the edges with cables, and is
judged by an *estimate* with a price for each terminal's fiber. A *sweep* improves a plan on one tree. Most moves go:

1. Take the design's tree, or make a new one.
2. Shake the design's plan up all over the network, and sweep it a few times.
3. Where the two plans differ, keep just the patches that pay by the estimate.
4. Feed the result with splitters and fibers, and compare its true cost.

Level-1 splitters are bought whole, so a plan that is better in every street may cost more for one terminal too many.
The search therefore moves on from a *current* design that is judged as if idle outputs were free, and beside it keeps
the *best* by the true cost.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.graphs.steiner import forest_around
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .blocking_drops import without_blocking_drops
from .crossover import cross
from .drafting import Drafter, Rank, rank_of
from .estimate import Estimate, Plan
from .feeding import mixes_sites
from .joint_search import JointSearch, is_cramped, suits
from .loop_search import LoopSearch, has_hubs_on_loops
from .regrouping import Regrouper
from .route_search import RouteSearch
from .sweeps import draft_places, sweep
from .trees import Advice, Trial, new_tree

__all__ = ["Advice", "Designer"]

_MEMORY = 0.95  # the part of the past gains and work that still counts after each move
_SWEEPS = 4  # in one move
_LOOSE = (0.0, 0.1, 0.3)  # shares of the places whose clients are shaken up before the sweeps
_FIBER_FACTORS = (1.0, 1.0, 0.5, 2.0)  # on the price of a terminal's fiber, so that their number varies
_FEW = (7, 18)  # the range of the clients in a small window, which gains most for its time
_MANY = (18, 40)  # and in a large one, which gains once the small ones do not
_PATIENCE = 25  # moves without a gain, after which the search restarts from a worse design
_WORST_RESTART = 1.05  # of the best cost
_PRICE_NOISE = 0.15  # the most by which the price of a terminal varies from place to place in a fresh draft
_LOOP_SHARES = (4.0, 1.5)  # of the work, for rebuilding and polishing where ducts are quite cramped
_DETOURS = (0.0, 100.0, 200.0, 400.0)  # metres: guesses at how far round a fiber must go that loses its cable
_CHEAP_CABLES = (0.2, 0.7)  # the range of the share of their price at which cables are laid to straighten fibers
_CABLE_NOISE = 0.3  # the spread of its logarithm from edge to edge
_REROUTINGS = 3  # at the true prices, after that
_LAYOUT_SHARE = 0.3  # of the work, for the search of layouts
_CRAMPED_LAYOUT_SHARE = 8.0  # in cramped ducts, while it keeps up with the other moves
_KEEPS_UP = 1.02  # times the best cost
_HEAD_START = 1e-4  # of work for each node. It counts for every move there, so that the largest shares begin
_FROM_BEST = 0.3  # the share of the moves that start from the best design


@dataclass(frozen=True, eq=False)
class Draft:
    design: BuildSolution
    rank: Rank  # its overload of the ducts and then its cost. The lower is the better
    smooth_rank: Rank  # without what its idle level-1 outputs cost


class Designer:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, first: BuildSolution) -> None:
        self.problem = problem
        self.rng = rng
        self.drafter = Drafter(problem, rng)
        self.regrouper = Regrouper(self.drafter)
        self.best = self._ranked(first)
        self.current = self.best
        self.last_merged = self.best.rank
        self.last_relieved: Draft | None = None
        self.advice: Advice | None = None  # how far the bound's relaxation uses each edge and place, from 0 to 1
        self.routes: RouteSearch | None = None
        self.joint: JointSearch | None = None
        # Each move, with the share of the work that it gets in any case. A further share of 1 goes by their gains.
        # Where drops pay for their routes, the drafter *digs*, and the routes get a move of their own.
        moves: dict[Callable[[BuildSolution], None], float] = {self._reroute_trenches: 0.3} if self.drafter.digs else {}
        moves |= {self._reroute_fibers: 0.03, self._try_new_tree: 0.3}
        if problem.demand.any():
            moves |= {self._resettle: 0.15, self._regroup_few: 0.35, self._regroup_many: 0.1}
        if problem.on_loops.any():
            moves |= {self._straighten_fibers: 0.04 if problem.cascade else 0.15}
        self.layout_share = _CRAMPED_LAYOUT_SHARE if is_cramped(problem) else _LAYOUT_SHARE
        if suits(problem):
            moves |= {self._change_layout: self.layout_share}
        self.loops = LoopSearch(problem, rng, self.drafter.work)
        self.has_loops = has_hubs_on_loops(problem) and not suits(problem)
        if self.has_loops:  # they come last, since their shares vary
            moves |= {self._rebuild_loops: 0.0, self._polish_loops: 0.0}
        self.moves = list(moves)
        self.least_shares = np.array(list(moves.values()))
        self.gains = np.zeros(len(self.moves))
        self.spent = np.zeros(len(self.moves))
        self.fruitless = 0  # moves since the current design last changed

    @property
    def work(self) -> float:
        return self.drafter.work.seconds

    def improve(self) -> None:
        """Make the move that is furthest behind its share of the work."""
        if not self.spent.any() and self.problem.client_value is not None:
            self._try_serving_nobody_optional()
        if self.best.rank.overload and self.best is not self.last_relieved:
            self.last_relieved = self.best
            self.offer(without_blocking_drops(self.drafter, self.best.design))
        # Detours may bring a terminal fibers from two sites. With a buyer's list that is the last resort.
        is_stuck = self.best.rank.overload > 0 and self.fruitless >= len(self.moves)
        self.drafter.may_mix_sites = is_stuck or not self.problem.prices.real_parts
        rates = self.gains / np.maximum(self.spent, 1e-9)
        due = self.least_shares + rates / max(rates.sum(), 1e-12)
        spent = self.spent
        if self.has_loops:
            crampedness = self.loops.crampedness(self.best.design)
            due[-2:] += np.multiply(_LOOP_SHARES, crampedness)
            if spent.any() and not self.best.rank.overload:  # the first move gains most, and is quick
                spent = spent + _HEAD_START * crampedness * self.problem.node_count
        index = int(np.divide(spent, due, out=np.full(len(due), np.inf), where=due > 0).argmin())
        if self.fruitless >= _PATIENCE and self.current.smooth_rank > self.best.smooth_rank:
            self._come_back()
        before = self.current.smooth_rank
        work = self.work
        self.moves[index](self._start().design)
        after = self.current.smooth_rank
        self.fruitless = 0 if after != before else self.fruitless + 1
        self.gains *= _MEMORY
        self.spent *= _MEMORY
        self.gains[index] += before.cost if after.overload < before.overload else max(before.cost - after.cost, 0)
        self.spent[index] += self.work - work

    def _come_back(self) -> None:
        """A restart has run its course: take what is better about its design into the best."""
        other = self.current.design
        self.current = self.best
        self._cross_designs(self.best.design, other)

    def _start(self) -> Draft:
        """After a restart the best design is left alone, or the search would fall back to it at once."""
        has_restarted = self.current.smooth_rank > self.best.smooth_rank
        return self.current if has_restarted or self.rng.random() >= _FROM_BEST else self.best

    def merge(self, design: BuildSolution) -> None:
        """Take the better of this and the best design, with those parts of the other that are better still."""
        rank = rank_of(self.problem, design)
        if rank in (self.best.rank, self.last_merged):
            return
        self.last_merged = rank
        design = self._fed_from_one_site(design)
        before = self.best
        draft = self.offer(design)
        other = before.design if self.best is draft else design
        self._cross_designs(self.best.design, other)

    def _fed_from_one_site(self, design: BuildSolution) -> BuildSolution:
        """With a buyer's list, a terminal should not get its fibers from two."""
        if self.problem.prices.real_parts and mixes_sites(self.problem, design):
            return self.drafter.fed(self.drafter.forest_of(design), design)
        return design

    def offer(self, design: BuildSolution) -> Draft:
        draft = self._ranked(design)
        if draft.rank < self.best.rank:
            self.best = draft
        if draft.smooth_rank < self.current.smooth_rank:
            self.current = draft
        if self.has_loops and not np.array_equal(design.place, self.best.design.place):
            self.loops.proposals.append(design)
        return draft

    def _ranked(self, design: BuildSolution) -> Draft:
        problem = self.problem
        rank = rank_of(problem, design)
        first, second = design.splitters.sum(axis=1)
        idle_splitters = max(first - second / problem.equipment.split_1, 0.0)
        return Draft(design, rank, Rank(rank.overload, rank.cost - idle_splitters * problem.splitter_prices[0]))

    # The moves

    def _resettle(self, design: BuildSolution) -> None:
        """New terminals along the same cables."""
        self._vary(design, Trial(self.drafter.forest_of(design)))

    def _try_new_tree(self, design: BuildSolution) -> None:
        """New terminals along other cables."""
        self._vary(design, new_tree(self.drafter, design, self.advice))

    def _reroute_fibers(self, design: BuildSolution) -> None:
        """The same terminals, with fibers that go the other way round loops."""
        self.offer(self.drafter.rerouted(design))

    def _straighten_fibers(self, design: BuildSolution) -> None:
        """The same terminals, by way of a design with too much cable. There the boxes find other places."""
        factors = self.rng.uniform(*_CHEAP_CABLES) * self.rng.lognormal(0, _CABLE_NOISE, self.problem.edge_count)
        design = self.drafter.rerouted(design, factors)
        for _ in range(_REROUTINGS):
            before = design
            design = self.drafter.rerouted(design)
            if design is before:
                break
        self.offer(design)

    def _regroup_few(self, design: BuildSolution) -> None:
        self._regroup(design, _FEW)

    def _regroup_many(self, design: BuildSolution) -> None:
        self._regroup(design, _MANY)

    def _regroup(self, design: BuildSolution, sizes: tuple[int, int]) -> None:
        """Let windows of so many neighbouring clients choose their places anew."""
        forest = self.drafter.forest_of(design)
        place = self.regrouper.regroup(design, forest, self._advised_places, sizes)
        if place is not design.place:
            self.offer(self.drafter.complete(forest, place))

    def _reroute_trenches(self, design: BuildSolution) -> None:
        """Look for cheaper routes to the clients that are served, and move the design onto them."""
        problem = self.problem
        drafter = self.drafter
        routed = (design.place >= 0) & ~design.is_straight(problem)
        wanted = problem.anchors.copy()
        wanted[np.where(routed, problem.client_node, design.place)[design.place >= 0]] = True
        if self.routes is None or (wanted != self.routes.wanted).any():
            self.routes = RouteSearch(problem, wanted, drafter.laying, self.rng, drafter.work)
        if (tree := self.routes.step(self.advice.routes if self.advice else None)) is not None:
            forest = forest_around(problem, tree, drafter.laying)
            self._vary(self.offer(drafter.complete(forest, design.place)).design, Trial(forest))

    def _change_layout(self, _design: BuildSolution) -> None:
        """Everything anew, on trees that differ a little. That search keeps to a course of its own."""
        best = self.best.design
        self.joint = self.joint or JointSearch(self.problem, self.rng, self.drafter.work, best)
        if design := self.joint.turn(best):
            rank = self.offer(self._fed_from_one_site(design)).rank
            keeps_up = rank <= Rank(self.best.rank.overload, _KEEPS_UP * self.best.rank.cost)
        elif self.joint.has_design:
            return
        else:
            keeps_up = False
        # It may fail for what it does not know, such as the reach. Its share then halves each time.
        index = self.moves.index(self._change_layout)
        halved = max(self.least_shares[index] / 2, _LAYOUT_SHARE)
        self.least_shares[index] = self.layout_share if keeps_up else halved

    def _rebuild_loops(self, _design: BuildSolution) -> None:
        """Fewer hubs, with fibers on all ways round the loops."""
        self._offer_looped(self.loops.rebuilt(self.best.design))

    def _polish_loops(self, _design: BuildSolution) -> None:
        self._offer_looped(self.loops.polished(self.best.design))

    def _offer_looped(self, design: BuildSolution) -> None:
        """While such designs gain, the slow detours of the other moves cannot match them, and are left out."""
        has_gained = self.offer(design) is self.best
        self.drafter.may_detour = not has_gained or self.best.rank.overload > 0

    def _try_serving_nobody_optional(self) -> None:
        """The clients that may be left out may not even pay for the first splitter together."""
        design = self.best.design
        place = np.where(np.isinf(self.problem.values), design.place, -1)
        self.offer(self.drafter.complete(self.drafter.forest_of(design), place))

    # Their steps

    def _vary(self, design: BuildSolution, trial: Trial) -> None:
        """Make another plan on the trial's forest, and offer the design with the patches of it that pay."""
        drafter = self.drafter
        forest = trial.forest
        if drafter.shortcuts:
            forest = drafter.shortcuts.for_clients(forest, drafter.reach_on(forest), drafter.laying)
        estimate = drafter.estimate(forest, design)
        estimate = replace(estimate, fiber=estimate.fiber * self.rng.choice(_FIBER_FACTORS))
        place = self._shaken(estimate, design, Trial(forest, trial.made_for))
        for _ in range(_SWEEPS):
            place = sweep(drafter, estimate, forest, place, self._advised_places)

        # The estimate knows nothing of room in the ducts, nor of the routes that only drops need. Where those matter,
        # it may misjudge the patches, so the whole plan gets its chance too.
        is_stalled = self.fruitless >= _PATIENCE
        # Tolls are fading prices on drops in overfull ducts.
        if is_stalled or drafter.digs or self.best.rank.overload or drafter.tolls.any():
            whole = drafter.complete(forest, place)
            drafter.raise_tolls(whole)
            self.offer(whole)
            draft = self.offer(drafter.rerouted(whole))
            if is_stalled and draft.rank < Rank(self.best.rank.overload, _WORST_RESTART * self.best.rank.cost):
                self.current = draft
                return
        self._cross(estimate, design, estimate.plan(forest, place))

    def _shaken(self, estimate: Estimate, design: BuildSolution, trial: Trial) -> Ints:
        """Places that may be worse than the design's, from which sweeps can come to something new."""
        size = self.problem.node_count
        if trial.made_for is None:
            loose = self.rng.random(size) < self.rng.choice(_LOOSE)
            return sweep(self.drafter, estimate, trial.forest, design.place, self._advised_places, loose)
        spread = self.rng.uniform(0, _PRICE_NOISE) * min(kit.cost for kit in self.problem.tariff.kits.street)
        noisy = replace(estimate, rebate=estimate.rebate + self.rng.normal(0, spread, size))
        return draft_places(self.drafter, noisy, trial.forest, trial.made_for, design.place)

    @property
    def _advised_places(self) -> Floats | None:
        return self.advice.terminals if self.advice else None

    def _cross_designs(self, base: BuildSolution, other: BuildSolution) -> None:
        forest = self.drafter.forest_of(base)
        estimate = self.drafter.estimate(forest, base)
        self._cross(estimate, base, estimate.plan_of(other))

    def _cross(self, estimate: Estimate, design: BuildSolution, other: Plan) -> None:
        """Offer the design with those patches of the plan that pay."""
        drafter = self.drafter
        base = estimate.plan_of(design)
        detour = self.rng.choice(_DETOURS) * self.problem.fiber_costs[1 if self.problem.cascade else 2]
        child = cross(estimate, base, other, design.fibers, detour)
        drafter.work.add("cross")
        if child is base:
            return
        fed = drafter.complete(drafter.forest_around(child.edges, design), child.place)
        drafter.raise_tolls(fed)
        if self.offer(fed) is not self.current and (child.edges != base.edges).any():
            self.offer(drafter.rerouted(fed))
