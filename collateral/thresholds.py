"""The excess that a member keeps, and the repayment of cash beyond it."""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Case, Exists, OuterRef, Q, QuerySet, Value, When
from django.urls import reverse

from collateral import announcements, calls, cover, details, drafting, ledger, rules
from collateral.models import Asset, Call, Threshold
from portal import access, audit, calendars, money, notices, words
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.roles import Role


def with_standing(today: date) -> QuerySet[Threshold]:
    later = Threshold.objects.filter(account=OuterRef("account"), pk__gt=OuterRef("pk"))
    replacing = later.filter(Q(effective_from__lte=today) | Q(effective_from=OuterRef("effective_from")))
    standing = Case(
        When(Exists(replacing), then=Value("superseded")),
        When(effective_from__gt=today, then=Value("pending")),
        default=Value("in force"),
    )
    return Threshold.objects.select_related("account__service", "set_by").annotate(standing=standing)


@transaction.atomic
def set_threshold(
    *, account: str, amount: Decimal, repays_excess: bool = False, actor: User, now: datetime
) -> Threshold:
    access.require(actor, [Role.AUTHORISER], "set a threshold")
    own = drafting.own_account(account, actor)
    currency = own.service.base_currency
    if not 0 <= amount < money.LARGEST or amount != money.rounded(amount, currency):
        raise Refused("invalid_amount", f"The threshold is zero or more, in whole cents of {currency}.", field="amount")
    if amount and not own.is_members_own:
        message = f"Only a house account or a client buffer has a threshold. For {own}, leave it at zero."
        raise Refused("no_threshold", message, field="amount")
    threshold = Threshold.objects.create(
        account=own,
        amount=money.rounded(amount, currency),
        repays_excess=repays_excess,
        effective_from=rules.threshold_effective_from(now),
        set_by=actor,
        set_at=now,
    )
    text = (
        f"From {words.day(threshold.effective_from)}, {own} keeps an excess of {money.show(amount, currency)}, "
        f"and cash beyond it is {'repaid' if repays_excess else 'left there'}."
    )
    audit.record("threshold.set", threshold, text, actor=actor, members=[own.member_id], at=now)
    notices.tell_member(own.member_id, text, link=reverse("thresholds"), at=now, but=actor)
    return threshold


def repay_excess(accounts: list[Account], now: datetime) -> None:
    """Reserve it, for treasury to pay. The caller holds the cover locks."""
    today = calendars.local_date(now)
    wanted = cover.thresholds([each.pk for each in accounts], today)
    asking = [each for each in accounts if each.pk in wanted and wanted[each.pk].repays_excess]
    calls.lapse_repayments([each.pk for each in asking], now)
    funds = cover.funds(asking, today)
    for account in asking:
        for lot in cover.spare(account, funds[account.pk], today, keeping=wanted[account.pk].amount, cash_only=True):
            if not rules.settles_on(today, Asset.cash(lot.asset).centre):
                continue
            try:
                details.for_payment(account, lot.asset)
            except Conflict as lack:
                notices.tell_member(
                    account.member_id,
                    f"Excess cash was not repaid. {lack.message}",
                    link=reverse("all-details"),
                    at=now,
                )
                continue
            ledger.reserve(account.pk, lot.asset, lot.quantity)
            call = Call.objects.create(
                account=account,
                purpose=Call.Purpose.REPAYMENT,
                round=Call.Round.MORNING,
                day=today,
                asset_id=lot.asset,
                amount=-lot.quantity,
                issued_at=now,
                due_at=rules.deadline(today, now),
            )
            announcements.announce([call], "To be paid", now)
