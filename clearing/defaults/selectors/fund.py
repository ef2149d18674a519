"""What members were asked for the default fund, what they have paid, and what can still be called."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum

from clearing.defaults.models import Policy, Share, Sizing, StressDay
from clearing.defaults.rules.fund import ZERO
from clearing.defaults.selectors import close_outs as close_out_selectors
from clearing.defaults.selectors import members as member_selectors
from clearing.defaults.serializers.calculations import FundCase
from collateral.models import Call, Line
from collateral.selectors import calls
from portal.models import Account, Service


def paid_in(service: str | None = None) -> dict[str, Decimal]:
    """Return what each member has paid into one service's fund, or into all, by the code of its house account."""
    lines = Line.objects.filter(Q(account__service=service) if service else Q(), book=Line.Book.FUND)
    return dict(lines.values_list("account__code").annotate(Sum("amount")))


def last_shares(service: str) -> dict[Account, Decimal]:
    """Return what a service's last sizing asked of each member that still contributes, by its house account."""
    last = Sizing.objects.filter(service=service).order_by("pk").last()
    found = Share.objects.filter(sizing=last, account__in=member_selectors.contributors(service)).order_by("account")
    return {each.account: each.contribution for each in found.select_related("account__service")}


def latest_tests() -> QuerySet[StressDay]:
    """Return the latest daily test of each service's fund."""
    newest = StressDay.objects.filter(service=OuterRef("pk")).order_by("-day").values("pk")[:1]
    latest = StressDay.objects.filter(pk__in=Service.objects.values(test=Subquery(newest)))
    return latest.select_related("service").defer("scenarios").order_by("service_id")


def case_for_sizing(sizing: Sizing) -> FundCase:
    """Return the inputs that a sizing stored, as a valid case of the `default-fund` calculation."""
    case = FundCase(data=sizing.case)
    case.is_valid(raise_exception=True)
    return case


def room_for_further_calls(service: str, asked: Mapping[Account, Decimal]) -> Decimal:
    """Return what these members can still be called for. A default that has closed takes its own limit with it."""
    limit = sum(asked.values()) * Policy.objects.get().further_calls_pct / 100
    room = ZERO
    for close_out in close_out_selectors.overlapping(service):
        called = Call.objects.filter(levies__close_out=close_out, account__in=list(asked))
        room += limit - called.aggregate(sum=Sum("amount", default=0))["sum"]
        if close_out.closed_at:
            room = min(room, ZERO)
    return room


@dataclass(frozen=True)
class Contribution:
    """A member's share of a fund at the last sizing, what it has paid in, and what is called and unpaid."""

    account: Account
    share: Share | None
    paid: Decimal
    due: Decimal

    @property
    def cash(self) -> Decimal:
        """Return what is called and unpaid, as the member sees it: positive if it is to be repaid."""
        return -self.due


def contributions(accounts: list[Account]) -> list[Contribution]:
    """Return the state of the contribution of each of these house accounts."""
    last = Sizing.objects.order_by("service_id", "-pk").distinct("service_id").values("pk")
    asked = {each.account_id: each for each in Share.objects.filter(sizing__in=last).select_related("sizing")}
    owed = dict(calls.due().filter(purpose=Call.Purpose.FUND).values_list("account").annotate(Sum("amount")))
    paid = paid_in()
    return [
        Contribution(each, asked.get(each.pk), paid.get(each.code, ZERO), owed.get(each.pk, ZERO)) for each in accounts
    ]
