"""The names of the flows into and out of a site's balance."""

from __future__ import annotations

from typing import NamedTuple

INWARD = ("output", "import", "discharge", "shift_down", "stock", "buy", "unserved")
OUTWARD = ("input", "export", "charge", "shift_up", "demand", "sell", "emission", "surplus")


class FlowKey(NamedTuple):
    """One flow of a commodity at a site. `name` is that of the process, line or storage."""

    site: str
    commodity: str
    kind: str
    name: str = ""
    other_site: str = ""

    @property
    def sign(self) -> float:
        """1 for a flow into the balance, and -1 for one out of it."""
        return -1.0 if self.kind in OUTWARD else 1.0

    def matches(
        self, kind: str, commodity: str | None, site: str | None, name: str | None = None
    ) -> bool:
        """Whether this is such a flow. None stands for any."""
        wanted = ((commodity, self.commodity), (site, self.site), (name, self.name))
        return kind == self.kind and all(value in (None, own) for value, own in wanted)
