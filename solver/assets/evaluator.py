"""The one evaluator: the bill, the clients' shares and the losses of any assets, whoever made them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.stopping import checked, checkpoint
from .bill import Line, bill_order, total
from .charges import Charge, Intervals, charges
from .design import Assets
from .light import Light
from .sharing import Sharing
from .terms import Terms


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Costs are of what is new. Arrays are by client, in the order of `assets.clients`."""

    assets: Assets
    terms: Terms
    intervals: Intervals = field(default_factory=Intervals)  # shared by the groups of one design

    @cached_property
    def light(self) -> Light:
        return Light(self.assets)

    @cached_property
    def sharing(self) -> Sharing:
        return Sharing(self.light)

    @cached_property
    def _charges(self) -> list[Charge]:
        offered = charges(self.sharing, self.terms, self.intervals)
        bought = (charge for charge in checked(offered) if charge.quantities.any())
        return sorted(bought, key=lambda charge: bill_order(charge.item))

    @cached_property
    def lines(self) -> list[Line]:
        """The bill, and among it the estimates of the released `COST`."""
        return [Line(one.item, one.stage, float(one.quantities.sum()), float(one.costs.sum())) for one in self._charges]

    @cached_property
    def lines_by_area(self) -> dict[str | None, list[Line]]:
        """Each thing is on the bill of its own area. Those of areas without any are empty."""
        bills = defaultdict(list)
        for charge in self._charges:
            checkpoint()
            things = defaultdict(list)
            for thing in np.flatnonzero(charge.quantities).tolist():
                things[charge.areas[thing]].append(thing)
            for area, own in things.items():
                quantity = float(charge.quantities[own].sum())
                bills[area].append(Line(charge.item, charge.stage, quantity, float(charge.costs[own].sum())))
        return bills

    def is_paid(self, line: Line) -> bool:
        """Whether the line is on the one bill, which adds up to `TOTAL_COST`."""
        return not line.is_estimate

    def is_in_cost(self, line: Line) -> bool:
        return line.is_in_cost(self.terms.prices)

    @property
    def bill(self) -> list[Line]:
        return list(filter(self.is_paid, self.lines))

    @property
    def total(self) -> float:
        return total(self.bill)

    @property
    def cost(self) -> float:
        return total(filter(self.is_in_cost, self.lines))

    @cached_property
    def _fractions(self) -> list[Floats]:
        """For each line, the fraction of it that falls on each client."""
        fractions = []
        for charge in self._charges:
            checkpoint()
            amounts = charge.costs if charge.costs.any() else charge.quantities
            fractions.append(self.sharing.fractions(amounts, charge.spread))
        return fractions

    def shares(self, counts: Callable[[Line], bool]) -> Floats:
        """Each client's part of the lines that count, such as those that are `is_paid`. They add up to those lines."""
        shares = np.zeros(len(self.assets.clients))
        for line, fractions in zip(self.lines, self._fractions, strict=True):
            if counts(line):
                shares += line.cost * fractions
        return shares

    def bills_by(self, group: Ints) -> dict[int, list[Line]]:
        """The part of the bill that falls on each group of clients. `group` has a number for each client."""
        numbers, member_of = np.unique(group, return_inverse=True)
        bills = defaultdict(list)
        for line, fractions in zip(self.lines, self._fractions, strict=True):
            for number, fraction in zip(numbers.tolist(), np.bincount(member_of, fractions).tolist(), strict=True):
                if self.is_paid(line) and fraction > 1e-12:
                    bills[number].append(line.times(fraction))
        return bills

    def first_needs(self, by_client: Floats) -> tuple[Floats, Floats]:
        """The bill in its smallest parts: the cost of each, and the least number among the clients that need it.

        That is infinity for a part that no new fiber needs. The parts are the same whatever the numbers.
        """
        sharing = self.sharing
        least = sharing.least(sharing.least_behind(sharing.at_new_ends(by_client)))
        costs = [np.zeros(0)]
        numbers = [np.zeros(0)]
        for line, charge in zip(self.lines, self._charges, strict=True):
            checkpoint()
            if self.is_paid(line):
                cost, number = charge.spread.parts(charge.costs, least)
                costs.append(cost[cost > 0])
                numbers.append(number[cost > 0])
        return np.concatenate(costs), np.concatenate(numbers)

    @cached_property
    def take_rates(self) -> Floats:
        """From 0 to 1."""
        return np.array([1.0 if row.take_pct is None else row.take_pct / 100 for row in self.assets.clients])

    def unsold(self, counts: Callable[[Line], bool]) -> Floats:
        """By client: its part in connecting, times the chance that it does not become a customer."""
        if (self.take_rates == 1).all():
            return np.zeros(len(self.take_rates))
        return self.shares(lambda line: counts(line) and line.stage == "connect") * (1 - self.take_rates)

    @property
    def objective(self) -> float:
        """What a search lowers: the cost that is expected at the take rates, and the value forgone."""
        forgone = sum(row.forgone or 0.0 for row in self.assets.clients)
        return self.cost - float(self.unsold(self.is_in_cost).sum()) + forgone

    @cached_property
    def joint_losses(self) -> Floats:
        return self.light.losses(self.terms.optics, self.terms.splits)

    @cached_property
    def real_losses(self) -> Floats:
        """In dB, of the worst path with its own joints and slack; NaN without light."""
        return self.light.worst(self.joint_losses)

    @cached_property
    def least_split_losses(self) -> Floats:
        """Of the best path that passes a splitter; NaN without one."""
        is_split = self.light.along_paths(self.light.starts_at("splitter")) > 0
        return -self.light.worst(np.where(is_split, -self.joint_losses, np.nan))

    @cached_property
    def losses(self) -> Floats:
        """Those that the budget is held against: the real ones with a buyer's list, and else the estimates.

        A client that is left out for the budget has that of its shortest way.
        """
        estimates = _numbers(row.loss_db for row in self.assets.clients)
        if not self.terms.prices.real_parts:
            return estimates
        return np.where(np.isnan(self.real_losses), estimates, self.real_losses)

    @cached_property
    def assignment_losses(self) -> list[float]:
        """Like `losses`, but by assignment: of the worst path from its splitter to its client."""
        rows = self.assets.assignments
        if not self.terms.prices.real_parts:
            return [row.loss_db for row in rows]
        light = self.light
        splitter = light.latest(light.from_id * light.starts_at("splitter"))
        ends = np.flatnonzero(light.is_lit & (light.client >= 0))
        ends = ends[np.argsort(self.joint_losses[ends])]  # so that the worst is written last
        clients = (self.assets.clients[nth].client for nth in light.client[ends].tolist())
        keys = zip(clients, splitter[ends].tolist(), strict=True)
        worst = dict(zip(keys, self.joint_losses[ends].tolist(), strict=True))
        return [worst.get((row.client, row.split_id), row.loss_db) for row in rows]

    @cached_property
    def paths(self) -> Floats:
        """The metres that the reach is held against: those of the longest path, without slack."""
        paths = _numbers(row.path_m for row in self.assets.clients)
        assigned = np.array([row.path_m for row in self.assets.assignments])
        with np.errstate(invalid="ignore"):  # a client without a path keeps its NaN
            np.maximum.at(paths, self.assets.assignment_clients, assigned)
        return paths

    @cached_property
    def margins(self) -> Floats:
        """The dB that are left of the budget."""
        return np.round(self.terms.optics.budget - self.terms.optics.margin - self.losses, 7)

    @cached_property
    def left_in_the_dark(self) -> Bools:
        """The clients that are not served because no way is within the budget or the reach."""
        return np.array([row.status in ("over_budget", "over_reach") for row in self.assets.clients], bool)

    @cached_property
    def beyond_reach(self) -> Bools:
        return np.round(self.paths - self.terms.optics.reach, 5) > 0

    @cached_property
    def failing(self) -> Bools:
        """The clients that are over the budget or beyond the reach, or left out because they would be."""
        return (self.margins < 0) | self.beyond_reach | self.left_in_the_dark

    @cached_property
    def serving_boxes(self) -> tuple[Ints, Ints]:
        """The ids of each client's site (the last OLT, hub or cabinet that splits its light) and terminal box, or 0."""
        light = self.light
        heads = [row.encl_id for row in self.assets.boxes if row.kind in ("olt", "hub", "cabinet")]
        is_source = (light.starts_at("olt") | light.starts_at("splitter")) & np.isin(light.box, heads)
        site = light.latest(light.box * is_source)
        terminal = light.box * light.starts_at("terminal")
        boxes = np.zeros((2, len(self.assets.clients)), np.int64)
        # The last to be written stays: so a client with several is in its first terminal, and in that one's site.
        ends = np.flatnonzero(light.client >= 0)[::-1]
        ends = ends[np.argsort(terminal[ends] > 0, kind="stable")]
        boxes[:, light.client[ends]] = site[ends], terminal[ends]
        return boxes[0], boxes[1]


def _numbers(values: Iterable[float | None]) -> Floats:
    return np.array([np.nan if value is None else value for value in values], float)
