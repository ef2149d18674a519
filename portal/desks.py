from collections.abc import Iterable

from portal.models import Desk


def spelling(desk: str) -> str:
    """Desks are matched whatever their case or spacing, so they are kept in capitals."""
    # Letter by letter, since some grow when capitalised and the result must still fit its column.
    return "".join(each.upper() if len(each.upper()) == 1 else each for each in " ".join(desk.split()))


def remember(desks: Iterable[tuple[int, str]]) -> None:
    """Add to each member's desks those, given as (member id, code), that are new."""
    rows = [Desk(member_id=member_id, code=code) for member_id, code in sorted(set(desks)) if code]
    Desk.objects.bulk_create(rows, ignore_conflicts=True)


def named(desk: str) -> str:
    """Return a desk as a sentence names it: `desk SWAPS`, or `no desk`."""
    return f"desk {desk}" if desk else "no desk"
