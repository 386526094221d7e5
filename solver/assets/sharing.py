"""Shares out what is bought: each thing falls in equal parts on the new homes whose light passes it.

A rate is what each home behind a joint bears at that joint. A client's share is the sum of the rates along its paths.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .light import Light

Spread = Callable[[Floats], Floats]  # from an amount for each thing to the rates by joint


class Sharing:
    """Its spreads are for things of different kinds. A span is the part of a cable from one stop to the next."""

    def __init__(self, light: Light) -> None:
        self.light = light
        self.assets = light.assets
        self._ends = light.is_new & (light.client >= 0)
        self.homes = light.below(self._ends)  # by joint: the new fibers to clients behind it
        self._client_homes = np.bincount(light.client[self._ends], minlength=len(self.assets.clients))

    def fractions(self, amounts: Floats, spread: Spread) -> Floats:
        """By client: its fraction of the sum of the amounts. What serves nobody falls on all new homes alike."""
        whole = amounts.sum()
        by_joint = self.light.along_paths(spread(amounts))
        shares = np.bincount(self.light.client[self._ends], by_joint[self._ends], len(self._client_homes))
        idle = (whole - shares.sum()) * self._client_homes / max(self._client_homes.sum(), 1)
        return (shares + idle) / (whole or 1)

    def over_joints(self, thing: Ints) -> Spread:
        """`thing` has by joint the index of the thing that serves it, or -1."""
        joints = np.flatnonzero(thing >= 0)

        def spread(amounts: Floats) -> Floats:
            homes = np.bincount(thing[joints], self.homes[joints], len(amounts))
            rates = np.zeros(len(thing))
            rates[joints] = _per_home(amounts, homes)[thing[joints]]
            return rates

        return spread

    def over_each_joint(self, amounts: Floats) -> Floats:
        return _per_home(amounts, self.homes)

    def over_fibers(self, chosen: Bools) -> Spread:
        """The fibers that end at the chosen joints bear the sum by their lengths."""
        joints, first, last = self.light.rides
        metres = np.zeros(len(chosen))
        metres[joints] = self.light.stop_mark[last] - self.light.stop_mark[first]
        metres *= chosen & self.light.is_new
        return lambda amounts: self.over_each_joint(amounts.sum() * metres / (metres.sum() or 1))

    def over_cables(self, amounts: Floats) -> Floats:
        """Each span bears its cable's amount by its length, with a metre more for the box at its end."""
        cable = self.light.stop_cable
        is_span = np.append(np.diff(cable) == 0, False)[: len(cable)]
        weights = (np.diff(self.light.stop_mark, append=0.0) + 1) * is_span
        sums = np.bincount(cable, weights, len(amounts))
        return self._along_rides(_per_home(amounts[cable] * weights / sums[cable], self._span_homes))

    def over_routes(self, amounts: Floats) -> Floats:
        """By stretch, on the homes of the cables and of the drops in it."""
        drop, stretch = self.assets.drop_passages
        light = self.light
        at_drops = np.flatnonzero(light.drop >= 0)
        drop_homes = np.bincount(light.drop[at_drops], self.homes[at_drops], len(self.assets.drops))
        per_home = _per_home(amounts, self._cabled_homes + np.bincount(stretch, drop_homes[drop], len(amounts)))
        rates = self._along_stretches(per_home)
        rates[at_drops] += np.bincount(drop, per_home[stretch], len(drop_homes))[light.drop[at_drops]]
        return rates

    def over_cabled_routes(self, amounts: Floats) -> Floats:
        """By stretch, on the homes of the cables in it."""
        return self._along_stretches(_per_home(amounts, self._cabled_homes))

    @cached_property
    def _span_homes(self) -> Floats:
        """By the stop at which each span starts: a ride's homes get on at its first stop and off at its last."""
        joints, first, last = self.light.rides
        size = len(self.light.stop_cable)
        change = np.bincount(first, self.homes[joints], size) - np.bincount(last, self.homes[joints], size)
        return np.cumsum(change, dtype=float)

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
        return np.bincount(stretch, self._span_homes[span], len(self.assets.stretches))

    def _along_stretches(self, per_home: Floats) -> Floats:
        span, stretch = self._passages
        return self._along_rides(np.bincount(span, per_home[stretch], len(self.light.stop_cable)))

    def _along_rides(self, per_home: Floats) -> Floats:
        """From a rate for each span to those of the joints at which the rides over them end."""
        joints, first, last = self.light.rides
        before = np.append(0.0, np.cumsum(per_home))
        rates = np.zeros(len(self.homes))
        rates[joints] = before[last] - before[first]
        return rates


def _per_home(amounts: Floats, homes: Floats) -> Floats:
    return np.where(homes > 0.5, amounts / np.maximum(homes, 1), 0.0)
