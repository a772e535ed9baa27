"""The memory and disk that all visitors share. Each claims its part before it takes it."""

from collections.abc import Callable
from typing import ClassVar, Literal
from weakref import WeakSet

from explorer.dashboard import settings
from explorer.errors import InputError

Resource = Literal["memory", "disk"]
PAGE_BYTES = 15_000_000
"""A visitor's page and results, apart from strain."""
SAMPLE_BYTES = 40
"""A sample of strain in double precision, with the copies that conditioning and a search hold at their peak."""


class Allowance:
    """One visitor's part."""

    _all: ClassVar[WeakSet["Allowance"]] = WeakSet()
    make_room: ClassVar[Callable[[Resource], bool]] = staticmethod(lambda _: False)
    """Discards one absent visitor who holds some of a resource, and says whether there was one."""

    def __init__(self) -> None:
        self.held: dict[Resource, float] = {"memory": 0, "disk": 0}
        """Bytes."""
        self._all.add(self)

    def claim(self, resource: Resource, size: float) -> None:
        """Hold ``size`` bytes in place of what was held, or raise ``InputError``."""
        limit = settings.shared_bytes(resource)
        if size > self.held[resource]:
            # Nobody is sent away for a claim that could never be met.
            while size <= limit and size > limit - self._others(resource) and Allowance.make_room(resource):
                pass
            if size > (left := limit - self._others(resource)):
                raise InputError(
                    f"That needs {size / 1e9:.2g} GB of the server's {resource}, and {max(0, left) / 1e9:.2g} GB is "
                    f"left of the {limit / 1e9:g} GB that all visitors share. Use less data, or try again later."
                )
        self.held[resource] = size

    def claim_samples(self, count: float) -> None:
        """The memory for a page and this many samples of strain."""
        self.claim("memory", PAGE_BYTES + SAMPLE_BYTES * count)

    def release(self) -> None:
        self.held = {"memory": 0, "disk": 0}

    def _others(self, resource: Resource) -> float:
        return sum(other.held[resource] for other in list(self._all) if other is not self)
