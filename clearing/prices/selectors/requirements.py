"""What each member must quote, and how far it has got."""

from datetime import date, datetime
from typing import Any

from django.db.models import Count, QuerySet, Sum

from clearing.prices.models import LogLine, Requirement, Round
from clearing.trades.models import Contract
from portal import access, calendars, timeline
from portal.models import Upload, User


def today(now: datetime) -> date:
    """Return the day in London, by which prices go."""
    return calendars.local_date(now, calendars.LONDON)


def for_day(day: date) -> QuerySet[Requirement]:
    """Return what all members must quote on a day, in the order of their files."""
    rows = Requirement.objects.filter(day=day).select_related("terms", "member")
    return rows.order_by("terms__underlying", "terms__maturity_date", "terms")


def open_positions(day: date) -> set[tuple[int, int]]:
    """Return the ids of each member and each CDS product in which one of its accounts is not flat."""
    live = Contract.objects.live().filter(terms__product="CDS", terms__maturity_date__gt=day + calendars.ONE_DAY)
    nets = live.values_list("account__member", "terms", "account").annotate(net=Sum("position")).exclude(net=0)
    return {(member_id, terms_id) for member_id, terms_id, *_ in nets}


def progress_by_member(day: date) -> QuerySet[Requirement, Any]:
    """Return for each member how many products are `required` of it on a day, and how many it has `quoted`."""
    by_member = Requirement.objects.filter(day=day).values("member__code").order_by("member__code")
    return by_member.annotate(required=Count("pk"), quoted=Count("quoted_at"))


def latest_faults(day: date, reader: User) -> QuerySet[LogLine]:
    """Return the day's last ten warnings and errors in the validation log."""
    faults = LogLine.objects.filter(at__date=day).exclude(level="accepted")
    return access.visible(faults, reader).order_by("-id")[:10]


def latest_unread_files(day: date, reader: User) -> QuerySet[Upload]:
    """Return the day's last five files of prices that were rejected whole."""
    rejected = Upload.objects.filter(kind="prices", received_at__date=day, verdict="rejected", dry_run=False)
    return access.visible(rejected, reader).order_by("-id")[:5]


def stages(days_round: Round, now: datetime) -> list[timeline.Stage]:
    """Return where a day's prices stand, once its requirements are issued."""
    titles = ("Requirement issued", "Window opens", "Members quote", "Prices fixed")
    if days_round.is_firm is not None:
        return timeline.path(titles, 4)
    if now > days_round.closes_at:
        return timeline.path(titles, 3, who="the house")
    if now >= days_round.opens_at:
        return timeline.path(titles, 2, by=days_round.closes_at)
    return timeline.path(titles, 1, by=days_round.opens_at)
