"""Which ports of a design's devices are taken, and which of the built ones an extension uses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import TypeVar

T = TypeVar("T")


class Ports:
    """Hands out the free ports of each device, the lowest first."""

    def __init__(self) -> None:
        self._last: dict[Hashable, int] = {}
        self._taken: dict[Hashable, set[int]] = defaultdict(set)

    def reserve(self, device: Hashable, port: int) -> None:
        self._taken[device].add(port)

    def take(self, device: Hashable, count: int) -> Sequence[int]:
        port = self._last.get(device, 0)
        if device not in self._taken:
            self._last[device] = port + count
            return range(port + 1, port + count + 1)
        ports: list[int] = []
        while len(ports) < count:
            port += 1
            if port not in self._taken[device]:
                ports.append(port)
        self._last[device] = port
        return ports


def built_ports_to_use(
    free: Sequence[tuple[T, int]], needed: int, new_rooms: Sequence[int], sparingly: bool
) -> list[tuple[T, int]]:
    """Of the (device, free ports) that are built at a node, those that are used where new devices stand beside them.

    They go first, in their order, as long as no new device is left idle by that. `sparingly`, they go unused if the
    new devices suffice: only then does the check of the reach disregard their paths.
    """
    if sparingly and needed <= sum(new_rooms):
        return []
    for_new_devices = sum(new_rooms) - min(new_rooms) + 1 if new_rooms else 0
    left = needed - for_new_devices
    used = []
    for device, ports in free:
        if left > 0 and ports > 0:
            used.append((device, min(ports, left)))
            left -= ports
    return used
