"""Shares out what is bought: each thing falls in equal parts on the new homes whose light passes it.

A rate is what each home behind a joint bears at that joint. A client's share is the sum of the rates along its paths.
The same homes are those that need a thing, which is what a roll-out asks.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints, ranks
from .light import Light


class Least(NamedTuple):
    """Of a number for each joint: the least among the fibers that pass each of these, or infinity."""

    joints: Floats
    spans: Floats
    cabled_routes: Floats  # by stretch, of its cables
    routes: Floats  # and of its drops too


class Spread(NamedTuple):
    """How things of one kind fall on the homes. Both take an amount for each thing."""

    rates: Callable[[Floats], Floats]  # gives the rates by joint
    parts: Callable[[Floats, Least], tuple[Floats, Floats]]  # gives the amount and the least number of each part


class Sharing:
    """Its spreads are for things of different kinds. A span is the part of a cable from one stop to the next."""

    def __init__(self, light: Light) -> None:
        self.light = light
        self.assets = light.assets
        self._ends = light.is_new & (light.client >= 0)
        self.homes = light.below(self._ends)  # by joint: the new fibers to clients behind it
        self.client_homes = np.bincount(light.client[self._ends], minlength=len(self.assets.clients))  # new fibers

    def fractions(self, amounts: Floats, spread: Spread) -> Floats:
        """By client: its fraction of the sum of the amounts. What serves nobody falls on all new homes alike."""
        whole = amounts.sum()
        by_joint = self.light.along_paths(spread.rates(amounts))
        shares = _sums_by(self.light.client[self._ends], by_joint[self._ends], len(self.client_homes))
        idle = (whole - shares.sum()) * self.client_homes / max(self.client_homes.sum(), 1)
        return (shares + idle) / (whole or 1)

    def at_new_ends(self, by_client: Floats) -> Floats:
        """By joint: the number of its client where it is a new one to a client, and else infinity."""
        by_joint = np.full(len(self.homes), np.inf)
        by_joint[self._ends] = by_client[self.light.client[self._ends]]
        return by_joint

    def least_behind(self, by_joint: Floats) -> Floats:
        """least[joint] = min(by_joint[joint], the least of the joints that it feeds)."""
        least = by_joint.copy()
        for joints in reversed(self.light.generations[1:]):
            np.minimum.at(least, self.light.parent[joints], least[joints])
        return least

    def least(self, by_joint: Floats) -> Least:
        light = self.light
        rides, first, last = light.rides
        ride = np.repeat(np.arange(len(rides)), last - first)  # once for each of its spans
        spans = _least_by(first[ride] + ranks(ride), by_joint[rides[ride]], len(light.stop_cable))
        span, stretch = self._passages
        cabled = _least_by(stretch, spans[span], len(self.assets.stretches))
        at_drops = np.flatnonzero(light.drop >= 0)
        drops = _least_by(light.drop[at_drops], by_joint[at_drops], len(self.assets.drops))
        drop, stretch = self.assets.drop_passages
        return Least(by_joint, spans, cabled, np.minimum(cabled, _least_by(stretch, drops[drop], len(cabled))))

    def over_joints(self, thing: Ints) -> Spread:
        """`thing` has by joint the index of the thing that serves it, or -1."""
        joints = np.flatnonzero(thing >= 0)

        def rates(amounts: Floats) -> Floats:
            homes = _sums_by(thing[joints], self.homes[joints], len(amounts))
            by_joint = np.zeros(len(thing))
            by_joint[joints] = _per_home(amounts, homes)[thing[joints]]
            return by_joint

        def parts(amounts: Floats, least: Least) -> tuple[Floats, Floats]:
            return amounts, _least_by(thing[joints], least.joints[joints], len(amounts))

        return Spread(rates, parts)

    @property
    def over_each_joint(self) -> Spread:
        """A joint on the way to a port without a home, as of a fiber that is wired for later, is its terminal's."""
        count = max(self.assets.terminal, default=0) + 1
        idle, terminal = self._idle_joints
        ports = np.flatnonzero(self._ends & self.light.starts_at("terminal"))
        of_terminals = np.full(len(self.homes), -1)
        of_terminals[ports] = self.light.from_id[ports]
        over_terminals = self.over_joints(of_terminals)

        def rates(amounts: Floats) -> Floats:
            by_terminal = np.bincount(terminal, amounts[idle], count).astype(float)
            return _per_home(amounts, self.homes) + over_terminals.rates(by_terminal)

        def parts(amounts: Floats, least: Least) -> tuple[Floats, Floats]:
            numbers = least.joints.copy()
            numbers[idle] = over_terminals.parts(np.zeros(count), least)[1][terminal]
            return amounts, numbers

        return Spread(rates, parts)

    @cached_property
    def _idle_joints(self) -> tuple[Ints, Ints]:
        """Those that lead to a terminal and to no new home, and the id of that terminal."""
        terminal = self.least_behind(np.where(self.light.ends_at("terminal"), self.light.to_id, np.inf))
        idle = np.flatnonzero(np.isfinite(terminal) & (self.homes == 0))
        return idle, terminal[idle].astype(np.int64)

    def over_fibers(self, chosen: Bools) -> Spread:
        """The fibers that end at the chosen joints bear the sum by their lengths."""
        joints, first, last = self.light.rides
        metres = np.zeros(len(chosen))
        metres[joints] = self.light.stop_mark[last] - self.light.stop_mark[first]
        metres *= chosen & self.light.is_new
        fractions = metres / (metres.sum() or 1)
        return Spread(
            lambda amounts: _per_home(amounts.sum() * fractions, self.homes),
            lambda amounts, least: (amounts.sum() * fractions, least.joints),
        )

    @property
    def over_cables(self) -> Spread:
        return Spread(
            lambda amounts: self._along_rides(_per_home(self._by_span(amounts), self._span_homes)),
            lambda amounts, least: (self._by_span(amounts), least.spans),
        )

    @property
    def over_routes(self) -> Spread:
        """By stretch, on the homes of the cables and of the drops in it."""
        return Spread(self._route_rates, lambda amounts, least: (amounts, least.routes))

    @property
    def over_cabled_routes(self) -> Spread:
        """By stretch, on the homes of the cables in it."""
        return Spread(
            lambda amounts: self._along_stretches(_per_home(amounts, self._cabled_homes)),
            lambda amounts, least: (amounts, least.cabled_routes),
        )

    def _by_span(self, amounts: Floats) -> Floats:
        """Each span bears its cable's amount by its length, with a metre more for the box at its end."""
        cable = self.light.stop_cable
        is_span = np.append(np.diff(cable) == 0, False)[: len(cable)]
        weights = (np.diff(self.light.stop_mark, append=0.0) + 1) * is_span
        sums = _sums_by(cable, weights, len(amounts))
        return np.asarray(amounts[cable] * weights / sums[cable])

    def _route_rates(self, amounts: Floats) -> Floats:
        drop, stretch = self.assets.drop_passages
        light = self.light
        at_drops = np.flatnonzero(light.drop >= 0)
        drop_homes = _sums_by(light.drop[at_drops], self.homes[at_drops], len(self.assets.drops))
        per_home = _per_home(amounts, self._cabled_homes + _sums_by(stretch, drop_homes[drop], len(amounts)))
        rates = self._along_stretches(per_home)
        rates[at_drops] += _sums_by(drop, per_home[stretch], len(drop_homes))[light.drop[at_drops]]
        return rates

    @cached_property
    def _span_homes(self) -> Floats:
        """By the stop at which each span starts: a ride's homes get on at its first stop and off at its last."""
        joints, first, last = self.light.rides
        size = len(self.light.stop_cable)
        change = _sums_by(first, self.homes[joints], size) - _sums_by(last, self.homes[joints], size)
        return np.cumsum(change)

    @cached_property
    def _passages(self) -> tuple[Ints, Ints]:
        """The span and the stretch of each passage of a cable through a stretch."""
        cable, stretch, mark = self.assets.cable_passages
        light = self.light
        stride = light.stop_mark.max(initial=0) + 1  # so that cable and mark sort as one number
        span = np.searchsorted(light.stop_cable * stride + light.stop_mark, cable * stride + mark, "right") - 1
        return span, stretch

    @cached_property
    def _cabled_homes(self) -> Floats:
        span, stretch = self._passages
        return _sums_by(stretch, self._span_homes[span], len(self.assets.stretches))

    def _along_stretches(self, per_home: Floats) -> Floats:
        span, stretch = self._passages
        return self._along_rides(_sums_by(span, per_home[stretch], len(self.light.stop_cable)))

    def _along_rides(self, per_home: Floats) -> Floats:
        """From a rate for each span to those of the joints at which the rides over them end."""
        joints, first, last = self.light.rides
        before = np.append(0.0, np.cumsum(per_home))
        rates = np.zeros(len(self.homes))
        rates[joints] = before[last] - before[first]
        return rates


def _sums_by(group: Ints, values: Floats, groups: int) -> Floats:
    return np.bincount(group, values, groups).astype(float)


def _per_home(amounts: Floats, homes: Floats) -> Floats:
    return np.where(homes > 0.5, amounts / np.maximum(homes, 1), 0.0)


def _least_by(groups: Ints, values: Floats, count: int) -> Floats:
    least = np.full(count, np.inf)
    np.minimum.at(least, groups, values)
    return least
