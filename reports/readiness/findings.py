"""One thing that the readiness check has found, and the way to mend it."""

from dataclasses import dataclass

from portal.roles import Role


@dataclass(frozen=True)
class Remedy:
    label: str
    link: str
    role: Role | None  # Who can follow the link. None if both risk and the admin can.
    link_for_others: str = ""  # Where any other reader can at least see how things stand.


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    remedies: tuple[Remedy, ...]
    # An advisory finding limits what members can do, and stops neither the run nor the calls.
    is_blocking: bool = True
