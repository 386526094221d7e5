"""The drops that cross the top of a subtree in `joint_program`, and what becomes of them where subtrees meet."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple


class Seeker(NamedTuple):
    """A client whose drop is on its way up the tree."""

    metres_left: float
    homes: int
    price: float  # of a metre
    client: int


class Drops(NamedTuple):
    """Either clients go up in search of ports, or ports below wait for clients from above."""

    seekers: tuple[Seeker, ...] = ()  # those with the fewest metres left first
    ports: int = 0
    place: int = -1  # of the ports
    metres: float = 0.0  # down to them

    @property
    def homes(self) -> int:
        """The drop cables that go up, less those that come down."""
        return sum(seeker.homes for seeker in self.seekers) - self.ports


NO_DROPS = Drops()
Priced = tuple[Drops, float] | None  # what becomes of some drops and what that costs; None if it cannot be
Rule = Callable[[Drops, Drops], Priced]


def meet(one: Drops, other: Drops) -> Priced:
    """Seekers go on together, or take the ports that wait. Ports of two places cannot wait together."""
    if one.ports and other.ports:
        return None
    seekers = tuple(sorted(one.seekers + other.seekers))
    waiting = one if one.ports else other
    if not waiting.ports:
        return Drops(seekers), 0.0
    able = tuple(seeker for seeker in seekers if seeker.metres_left >= waiting.metres)
    takers = _with_just(waiting.ports, able)
    if takers is not None:
        left = Drops(tuple(seeker for seeker in seekers if seeker not in takers))
    elif able == seekers and (ports := waiting.ports - Drops(seekers).homes) > 0:
        takers = seekers
        left = Drops((), ports, waiting.place, waiting.metres)
    else:
        return None
    return left, waiting.metres * sum(seeker.price for seeker in takers)


def _with_just(homes: int, seekers: tuple[Seeker, ...]) -> tuple[Seeker, ...] | None:
    """Some of them with just so many homes, the earlier ones rather than the later; or None."""
    by_homes: dict[int, tuple[Seeker, ...]] = {0: ()}
    for seeker in seekers:
        by_homes = {count + seeker.homes: (*some, seeker) for count, some in by_homes.items()} | by_homes
    return by_homes.get(homes)


def gone_up(drops: Drops, metres: float) -> Priced:
    """The same drops so much further up."""
    if drops.ports:
        return Drops((), drops.ports, drops.place, drops.metres + metres), 0.0
    if drops.seekers and drops.seekers[0].metres_left < metres:
        return None
    seekers = tuple(Seeker(seeker.metres_left - metres, *seeker[1:]) for seeker in drops.seekers)
    return Drops(seekers), metres * sum(seeker.price for seeker in seekers)
