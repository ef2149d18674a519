"""What stands between the house and its first trade, or its next margin run and calls.

The page, the API, Today and `novate doctor` all show this one check.
"""

from dataclasses import dataclass
from datetime import datetime

from portal import access, calendars, words
from portal.models import House, User
from portal.roles import Role
from reports.selectors.readiness import house, market_data, usage
from reports.selectors.readiness.findings import Finding

READERS = (Role.RISK, Role.ADMIN)


@dataclass(frozen=True)
class Readiness:
    """All that the check has found. The house is ready when none of it is blocking."""

    findings: list[Finding]  # In the order in which they are best mended.

    @property
    def blocking(self) -> list[Finding]:
        return [each for each in self.findings if each.is_blocking]

    @property
    def advisory(self) -> list[Finding]:
        return [each for each in self.findings if not each.is_blocking]

    @property
    def is_ready(self) -> bool:
        return not self.blocking

    @property
    def summary(self) -> str:
        if self.is_ready:
            return "The house is ready: nothing stops the next margin run and its calls."
        topics = words.listed(dict.fromkeys(each.topic for each in self.blocking), "and")
        return f"The house is not ready, with {words.count(len(self.blocking), 'thing')} to mend: {topics}."


def for_reader(reader: User, now: datetime) -> Readiness:
    """Return the house's readiness, to risk or the admin."""
    access.require(reader, READERS, "see the house's readiness")
    return check_readiness(now)


def check_readiness(now: datetime) -> Readiness:
    """Return all that the house lacks, in the order in which it is best mended."""
    this_house = House.current()
    today = calendars.local_date(now)
    context = market_data.context_for(this_house, now)
    used = usage.current_usage(context.market, today)
    findings = [
        *house.identity(this_house),
        *house.staff(),
        *house.members(),
        *house.passwords(),
        *market_data.findings(context, used, now),
        *house.bank_accounts(used),
        *house.collateral(today),
        *house.settlement_details(used),
    ]
    # A sandbox owes nobody an e-mail, and `novate advance` runs its day with no workers.
    if not this_house.is_sandbox:
        findings += [*house.mail(), *house.workers()]
    return Readiness(findings)
