"""Who receives which reports."""

from collections import defaultdict
from collections.abc import Mapping

from portal.models import Account
from reports.catalogue.declarations import Report

ServicesByMember = Mapping[int, set[str]]


def services_by_member() -> ServicesByMember:
    """Return the services in which each member has an account, by the member's id."""
    found = defaultdict(set)
    for member_id, service in (
        Account.objects.filter(member__is_house=False).values_list("member", "service").order_by()
    ):
        found[member_id].add(service)
    return found


def recipients_of(report: Report, everyone: ServicesByMember) -> list[int | None]:
    """Return the id of each member that is in one of the report's services, or just None if it is for the house."""
    if report.is_for_house:
        return [None]
    return [member_id for member_id in sorted(everyone) if everyone[member_id] & set(report.services)]
