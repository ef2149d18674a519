"""What higher apps show on the page of a contract or a trade. Each registers its panels in its `apps.py`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from portal.models import User


class Place(StrEnum):
    """A place on a page. A contract's panels are given the contract, and a trade's the trade."""

    CONTRACT_LEAD = "contract_lead"
    CONTRACT_FACTS = "contract_facts"
    CONTRACT_PANELS = "contract_panels"
    TRADE_BUTTONS = "trade_buttons"
    TRADE_PANELS = "trade_panels"


@dataclass(frozen=True)
class Panel:
    """A template, which is included with its `values`."""

    template: str
    values: Mapping[str, Any]


PanelMaker = Callable[[Any, User], Panel]

_makers: dict[Place, list[tuple[int, PanelMaker]]] = defaultdict(list)


def register(place: Place, maker: PanelMaker, *, order: int = 0) -> None:
    """Add a panel to a place. One with a lower `order` comes first."""
    _makers[place].append((order, maker))


def for_place(place: Place, subject: object, reader: User) -> list[Panel]:
    """Return the panels that this reader sees in one place on the page of a contract or a trade."""
    return [maker(subject, reader) for _, maker in sorted(_makers[place], key=lambda entry: entry[0])]
