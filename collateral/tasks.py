from datetime import date, datetime

from collateral import calls, cover, interest, pricing, segregation, thresholds
from portal.models import Account


def start_day(*, day: str, now: datetime) -> None:
    interest.accrue(date.fromisoformat(day), now)
    pricing.give_notice(date.fromisoformat(day), now)


def pay_cash(*, day: str, now: datetime) -> None:
    calls.pay_as_banks_would(now)


def pass_deadline(*, day: str, now: datetime) -> None:
    calls.pass_deadline(now)


def after_call(*, member_id: int, call: str, now: datetime) -> None:
    accounts = list(Account.objects.filter(member=member_id).select_related("member", "service"))
    cover.lock(each.pk for each in accounts)
    segregation.after_call(accounts, is_morning=call == "morning", now=now)
    if call == "morning":
        thresholds.repay_excess(accounts, now)
