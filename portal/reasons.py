"""What one party writes for another to read."""

from portal.errors import Refused

LONGEST = 300


def checked(reason: str, reader: str) -> str:
    if not 0 < len(reason.strip()) <= LONGEST:
        raise Refused("reason_needed", f"Tell {reader} why, in at most {LONGEST} characters.", field="reason")
    return reason.strip()
