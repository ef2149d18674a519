"""Bespoke extracts: chosen columns of contracts, movements or margin, as of the end of any day."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

from django.db import transaction
from django.db.models import Max, Q

from clearing.margin.models import Figure
from collateral.models import Line
from portal import access, audit, calendars, jobs, words
from portal.errors import Conflict, Refused
from portal.models import Member, SpecialDay, User
from portal.roles import BOOKS, INSTRUCTORS
from reports import publishing
from reports.catalogue import cash, risk, stock
from reports.declaring import Occasion, Report, Row
from reports.models import Extract, PublishedReport

MOST_SAVED = 50


def _of_accounts(extract: Extract) -> Q:
    chosen = {"account__code": extract.account, "account__service": extract.service}
    return Q(**{path: value for path, value in chosen.items() if value})


def _contracts(extract: Extract, occasion: Occasion) -> Iterable[Row]:
    chosen = stock.contracts(occasion).filter(_of_accounts(extract))
    return stock.rows(occasion, chosen.filter(terms__currency=extract.currency) if extract.currency else chosen)


def _movements(extract: Extract, occasion: Occasion) -> Iterable[Row]:
    since = calendars.at(occasion.day - (extract.days - 1) * calendars.ONE_DAY, time.min)
    period = Q(entry__at__range=(since, occasion.now))
    if occasion.previous:
        period = Q(entry__at__gte=min(since, occasion.previous), entry__at__lt=occasion.now)
    chosen = Line.objects.filter(_of_accounts(extract), period, account__member__in=occasion.members)
    return cash.entries(chosen.filter(asset__currency=extract.currency) if extract.currency else chosen)


def _margin(extract: Extract, occasion: Occasion) -> Iterable[Row]:
    figures = Figure.objects.filter(_of_accounts(extract), account__member__in=occasion.members, at__lte=occasion.now)
    last = figures.order_by("account_id", "-pk").distinct("account_id").select_related("account__service")
    return (risk.figure_row(each) | {"at": each.at} for each in last if extract.currency in ("", each.currency))


@dataclass(frozen=True)
class Subject:
    columns: Sequence[str]
    usual: Sequence[str]
    rows: Callable[[Extract, Occasion], Iterable[Row]]


SUBJECTS = {
    "contracts": Subject(
        stock.COLUMNS,
        ("contract_id", "account", "product", "direction", "notional", "currency", "maturity_date", "value"),
        _contracts,
    ),
    "movements": Subject(cash.ENTRY_COLUMNS, cash.ENTRY_COLUMNS, _movements),
    "margin": Subject(
        ("at", *risk.FIGURE_COLUMNS), ("account", "currency", "requirement", "balance", "excess"), _margin
    ),
}


def draft(
    *,
    subject: str,
    columns: Sequence[str] = (),
    account: str = "",
    service: str = "",
    currency: str = "",
    days: int = 1,
) -> Extract:
    known = SUBJECTS[subject]
    if unknown := [each for each in columns if each not in known.columns]:
        raise Refused("unknown_column", f"{words.quoted(unknown[0])} is no column of {subject}.", field="columns")
    for field, code in (("account", account), ("currency", currency)):
        # Some letters become two in capitals.
        if len(code.upper()) > len(code):
            raise Refused("bad_code", f"{words.quoted(code)} is no {field}'s code.", field=field)
    chosen = list(dict.fromkeys(columns or known.usual))
    return Extract(
        subject=subject, columns=chosen, account=account.upper(), service=service, currency=currency.upper(), days=days
    )


def rows(extract: Extract, as_of: date | None, reader: User, now: datetime) -> Iterator[Row]:
    access.require(reader, BOOKS, "make an extract")
    today = calendars.local_date(now)
    if as_of and not calendars.EARLIEST < as_of <= today:
        raise Refused("bad_date", f"Give a day up to today, {today}.", field="as_of")
    members = access.visible(Member.objects.all(), reader)
    own = members.filter(pk=extract.member_id) if extract.member_id else members
    occasion = Occasion(
        as_of or today, min(calendars.at(as_of or today, time.max), now), list(own.values_list("pk", flat=True))
    )
    return iter(SUBJECTS[extract.subject].rows(extract, occasion))


@transaction.atomic
def save(*, name: str, schedule: str = Extract.Schedule.NEVER, actor: User, now: datetime, **chosen: object) -> Extract:
    """For all of the member's users."""
    access.require(actor, INSTRUCTORS, "save an extract")
    extract, own = draft(**chosen), Extract.objects.filter(member=actor.member_id or 0)  # type: ignore[arg-type]
    if own.filter(name__iexact=name).exists() or own.count() >= MOST_SAVED:
        raise Conflict(
            "name_taken", f"Each needs its own name, and there can be {MOST_SAVED}. Remove one first.", field="name"
        )
    extract.member_id = actor.member_id or 0
    extract.name = name
    extract.schedule = schedule
    extract.save()
    audit.record(
        "extract.saved",
        extract,
        f"Saved the extract {extract}, published {schedule}",
        actor=actor,
        members=[actor.member_id],
        at=now,
    )
    return extract


@transaction.atomic
def remove(extract_id: int, *, actor: User, now: datetime) -> None:
    extract = access.lock(Extract.objects.all(), actor, pk=extract_id)
    access.require(actor, INSTRUCTORS, "remove an extract")
    audit.record(
        "extract.removed", extract, f"Removed the extract {extract}", actor=actor, members=[actor.member_id], at=now
    )
    extract.delete()


def queue_due(day: date, now: datetime) -> None:
    """A week's and a month's are published on its last Business Day."""
    calendar = SpecialDay.calendar()
    following = calendars.add_business_days(day, 1, (calendars.TARGET,))
    due = (
        ["daily"]
        + ["weekly"] * (following.isocalendar()[:2] != day.isocalendar()[:2])
        + ["monthly"] * (following.month != day.month)
    )
    for each in Extract.objects.filter(schedule__in=due) if calendar.is_business_day(day) else ():
        jobs.enqueue(
            "reports.extracts.publish",
            key=f"extract:{each.pk}:{day}",
            title=f"Extract {each}, {day}",
            as_of=now,
            extract_id=each.pk,
        )


@jobs.repeatable
def publish(*, extract_id: int, now: datetime) -> None:
    if extract := Extract.objects.filter(pk=extract_id).first():
        day = calendars.local_date(now)
        report = Report(
            "extract",
            f"Extract: {extract}",
            "",
            extract.columns,
            lambda each: SUBJECTS[extract.subject].rows(extract, each),
            is_large=True,
        )
        earlier = PublishedReport.objects.filter(
            member=extract.member_id, key__startswith=f"extract:{extract.member_id}:{extract.pk}:", as_of__lt=now
        )
        previous = earlier.aggregate(last=Max("as_of", default=now))["last"]
        publishing.publish([report], Occasion(day, now, [extract.member_id], previous=previous), f"{extract.pk}:{day}")
