"""One thing that the readiness check has found, and the way to mend it."""

from dataclasses import dataclass

from portal.roles import Role


@dataclass(frozen=True)
class Remedy:
    """One way to mend a finding, and the page on which it is done."""

    label: str
    link: str
    role: Role | None  # Who can follow the link. None if both risk and the admin can.
    link_for_others: str = ""  # Where any other reader can at least see how things stand.

    def as_shown_to(self, role: str) -> "Remedy":
        """Return it as a page shows it to this role: with a link that the role can follow, or else with who can."""
        if self.role is None or self.role == role:
            return Remedy(self.label, self.link, role=None)
        return Remedy(self.label, self.link_for_others, self.role)


@dataclass(frozen=True)
class Finding:
    """One thing that the house lacks."""

    topic: str
    text: str
    remedies: tuple[Remedy, ...]
    # An advisory finding limits what members can do, and stops neither the run nor the calls.
    is_blocking: bool = True
