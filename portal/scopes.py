from dataclasses import dataclass

from portal.roles import STAFF, Role


@dataclass(frozen=True)
class Scope:
    """Who may see a model's rows. A model declares one as `scope`, and `access.visible` applies it."""

    members: tuple[str, ...] = ()  # Paths to each member whose users see the row.
    user: str = ""  # The path to one user who sees it.
    client: str = ""  # The path to the client whose executing party users see it.
    staff: tuple[Role, ...] = STAFF  # The roles that see every row.
