"""Improves the best design by turns of several moves."""

from __future__ import annotations

import numpy as np

from ....core.graphs.steiner import forest_around
from ....model.build_problem import BuildProblem
from ....model.build_solution import BuildSolution
from .blocking_drops import without_blocking_drops
from .drafting import Drafter, Rank, rank_of
from .drafts import Draft, Drafts
from .feeding import mixes_sites
from .joint_search import JointSearch, is_cramped, suits
from .loop_search import LoopSearch, has_hubs_on_loops
from .regrouping import Regrouper
from .route_search import RouteSearch
from .trees import Advice, Trial, new_tree
from .turns import Move, Turns
from .variation import Variation

__all__ = ["Advice", "Designer"]


_FEW = (7, 18)  # the range of the clients in a small window, which gains most for its time
_MANY = (18, 40)  # and in a large one, which gains once the small ones do not
_REBUILDING_SHARE = 4.0  # of the work, for the loops where ducts are quite cramped
_POLISHING_SHARE = 1.5
_CHEAP_CABLES = (0.2, 0.7)  # the range of the share of their price at which cables are laid to straighten fibers
_CABLE_NOISE = 0.3  # the spread of its logarithm from edge to edge
_REROUTINGS = 3  # at the true prices, after that
_LAYOUT_SHARE = 0.3  # of the work, for the search of layouts
_CRAMPED_LAYOUT_SHARE = 8.0  # in cramped ducts, while it keeps up with the other moves
_KEEPS_UP = 1.02  # times the best cost
_HEAD_START = 1e-4  # of work for each node. It counts for every move there, so that the largest shares begin
_FROM_BEST = 0.3  # the share of the moves that start from the best design


class Designer:
    def __init__(self, problem: BuildProblem, rng: np.random.Generator, first: BuildSolution) -> None:
        self.problem = problem
        self.rng = rng
        self.drafter = Drafter(problem, rng)
        self.drafts = Drafts(problem, first)
        self.offer = self.drafts.offer
        self.last_merged = self.best.rank
        self.last_relieved: Draft | None = None
        # What the moves work with.
        self.variation = Variation(self.drafter, self.drafts)
        self.regrouper = Regrouper(self.drafter)
        self.routes: RouteSearch | None = None
        self.joint: JointSearch | None = None
        self.layout_share = _CRAMPED_LAYOUT_SHARE if is_cramped(problem) else _LAYOUT_SHARE
        self.loops = LoopSearch(problem, rng, self.drafter.work)
        self.has_loops = has_hubs_on_loops(problem) and not suits(problem)
        if self.has_loops:
            self.drafts.on_offer = self._propose_to_loops
        self.turns = Turns(self._least_shares())

    def _least_shares(self) -> dict[Move, float]:
        problem = self.problem
        shares: dict[Move, float] = {}
        if self.drafter.digs:  # drops pay for their routes
            shares[self._reroute_trenches] = 0.3
        shares |= {self._reroute_fibers: 0.03, self._try_new_tree: 0.3}
        if problem.demand.any():
            shares |= {self._resettle: 0.15, self._regroup_few: 0.35, self._regroup_many: 0.1}
        if problem.on_loops.any():
            shares[self._straighten_fibers] = 0.04 if problem.cascade else 0.15
        if suits(problem):
            shares[self._change_layout] = self.layout_share
        if self.has_loops:  # their shares go by how cramped the best design is
            shares |= {self._rebuild_loops: 0.0, self._polish_loops: 0.0}
        return shares

    @property
    def best(self) -> Draft:
        return self.drafts.best

    @property
    def advice(self) -> Advice | None:
        """How far the bound's relaxation uses each edge and place."""
        return self.variation.advice

    @advice.setter
    def advice(self, advice: Advice | None) -> None:
        self.variation.advice = advice

    @property
    def work(self) -> float:
        return self.drafter.work.seconds

    def improve(self) -> None:
        """Make the move that is furthest behind its share of the work."""
        drafts = self.drafts
        if not self.turns.have_begun and self.problem.client_value is not None:
            self._try_serving_nobody_optional()
        if self.best.rank.overload and self.best is not self.last_relieved:
            self.last_relieved = self.best
            self.offer(without_blocking_drops(self.drafter, self.best.design))
        # Detours may bring a terminal fibers from two sites. With a buyer's list that is the last resort.
        is_stuck = self.best.rank.overload > 0 and drafts.fruitless >= len(self.turns.shares)
        self.drafter.may_mix_sites = is_stuck or not self.problem.prices.real_parts
        move = self._next_move()
        if drafts.is_stalled and drafts.has_restarted:
            self._come_back()
        before = drafts.current.smooth_rank
        work = self.work
        move(self._start().design)
        after = drafts.current.smooth_rank
        drafts.fruitless = 0 if after != before else drafts.fruitless + 1
        gain = before.cost if after.overload < before.overload else max(before.cost - after.cost, 0)
        self.turns.note(move, gain, self.work - work)

    def _next_move(self) -> Move:
        head_start = 0.0
        if self.has_loops:
            crampedness = self.loops.crampedness(self.best.design)
            self.turns.shares[self._rebuild_loops] = _REBUILDING_SHARE * crampedness
            self.turns.shares[self._polish_loops] = _POLISHING_SHARE * crampedness
            if self.turns.have_begun and not self.best.rank.overload:  # the first move gains most, and is quick
                head_start = _HEAD_START * crampedness * self.problem.node_count
        return self.turns.next_move(head_start)

    def _come_back(self) -> None:
        """A restart has run its course: take what is better about its design into the best."""
        other = self.drafts.current.design
        self.drafts.current = self.best
        self.variation.cross_designs(self.best.design, other)

    def _start(self) -> Draft:
        """After a restart the best design is left alone, or the search would fall back to it at once."""
        return self.drafts.current if self.drafts.has_restarted or self.rng.random() >= _FROM_BEST else self.best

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
        self.variation.cross_designs(self.best.design, other)

    def _fed_from_one_site(self, design: BuildSolution) -> BuildSolution:
        """With a buyer's list, a terminal should not get its fibers from two."""
        if self.problem.prices.real_parts and mixes_sites(self.problem, design):
            return self.drafter.fed(self.drafter.forest_of(design), design)
        return design

    # The moves

    def _resettle(self, design: BuildSolution) -> None:
        """New terminals along the same cables."""
        self.variation.vary(design, Trial(self.drafter.forest_of(design)))

    def _try_new_tree(self, design: BuildSolution) -> None:
        """New terminals along other cables."""
        self.variation.vary(design, new_tree(self.drafter, design, self.advice))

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
        place = self.regrouper.regroup(design, forest, self.variation.advised_places, sizes)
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
            self.variation.vary(self.offer(drafter.complete(forest, design.place)).design, Trial(forest))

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
        halved = max(self.turns.shares[self._change_layout] / 2, _LAYOUT_SHARE)
        self.turns.shares[self._change_layout] = self.layout_share if keeps_up else halved

    def _rebuild_loops(self, _design: BuildSolution) -> None:
        """Fewer hubs, with fibers on all ways round the loops."""
        self._offer_looped(self.loops.rebuilt(self.best.design))

    def _polish_loops(self, _design: BuildSolution) -> None:
        self._offer_looped(self.loops.polished(self.best.design))

    def _propose_to_loops(self, design: BuildSolution) -> None:
        if not np.array_equal(design.place, self.best.design.place):
            self.loops.proposals.append(design)

    def _offer_looped(self, design: BuildSolution) -> None:
        """While such designs gain, the slow detours of the other moves cannot match them, and are left out."""
        has_gained = self.offer(design) is self.best
        self.drafter.may_detour = not has_gained or self.best.rank.overload > 0

    def _try_serving_nobody_optional(self) -> None:
        """The clients that may be left out may not even pay for the first splitter together."""
        design = self.best.design
        place = np.where(np.isinf(self.problem.values), design.place, -1)
        self.offer(self.drafter.complete(self.drafter.forest_of(design), place))
