"""Giving notice that a security will stop counting as collateral."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import F, Q
from django.urls import reverse

from collateral.models import Asset, Balance
from collateral.rules import deadlines
from portal import audit, calendars, money, notices, words
from portal.roles import Role


@transaction.atomic
def give_notice(today: date, now: datetime) -> None:
    """Tell the holders of each security that will soon stop counting."""
    horizon = calendars.add_business_days(today, deadlines.NOTICE_DAYS, (calendars.TARGET,))
    securities = Asset.objects.exclude(code=F("currency"))
    securities.filter(Q(eligible_until=None) | Q(eligible_until__gt=horizon), is_eligible=False).update(
        eligible_until=horizon
    )
    for asset in securities.filter(Q(eligible_until__lte=horizon) | Q(maturity_date__lte=horizon + calendars.ONE_DAY)):
        last_day = asset.counts_until
        if last_day and asset.warned_of != last_day:
            Asset.objects.filter(pk=asset.pk).update(warned_of=last_day)
            for held in Balance.objects.filter(asset=asset, amount__gt=0).select_related("account"):
                text = (
                    f"{money.show(held.amount, asset.code)} ({asset.name}) in {held.account} stops counting after "
                    f"{words.day(last_day)}. Substitute it before then."
                )
                link = f"{reverse('instruction-new')}?type=substitution&account={held.account}&asset={asset}"
                audit.record("asset.notice", asset, text, actor=None, members=[held.account.member_id], at=now)
                notices.tell_member(
                    held.account.member_id, text, link=link, at=now, by_email=True, severity=notices.Severity.ACTION
                )
                notices.tell_staff(Role.TREASURY, text, link=f"{reverse('balances')}?asset={asset}", at=now)
