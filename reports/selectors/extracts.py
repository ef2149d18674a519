"""Bespoke extracts: chosen columns of contracts, movements or margin, as of the end of any day."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

from django.db.models import Q

from clearing.margin.models import Figure
from collateral.models import Line
from portal import access, calendars, words
from portal.errors import Refused
from portal.models import Member, User
from portal.roles import BOOKS, INSTRUCTORS
from portal.workflows import Step
from reports.catalogue import cash, risk, stock
from reports.catalogue.declarations import Occasion, Row
from reports.models import Extract

SAVERS = INSTRUCTORS
# An extract has no status.
STEPS: dict[str, Step] = {"remove": Step("Remove", SAVERS, (), "btn-sm btn-outline-danger")}


def open_steps(user: User) -> list[str]:
    """Return the verb of each step that this user can take on a saved extract."""
    return [verb for verb, step in STEPS.items() if user.role in step.roles]


def _in_chosen_accounts(extract: Extract) -> Q:
    chosen = {"account__code": extract.account, "account__service": extract.service}
    return Q(**{path: value for path, value in chosen.items() if value})


def _contracts(extract: Extract, occasion: Occasion) -> Iterable[Row]:
    chosen = stock.contracts(occasion).filter(_in_chosen_accounts(extract))
    return stock.rows(occasion, chosen.filter(terms__currency=extract.currency) if extract.currency else chosen)


def _movements(extract: Extract, occasion: Occasion) -> Iterable[Row]:
    since = calendars.at(occasion.day - (extract.days - 1) * calendars.ONE_DAY, time.min)
    period = Q(entry__at__range=(since, occasion.now))
    if occasion.previous:
        period = Q(entry__at__gte=min(since, occasion.previous), entry__at__lt=occasion.now)
    chosen = Line.objects.filter(_in_chosen_accounts(extract), period, account__member__in=occasion.members)
    return cash.entries(chosen.filter(asset__currency=extract.currency) if extract.currency else chosen)


def _margin(extract: Extract, occasion: Occasion) -> Iterable[Row]:
    figures = Figure.objects.filter(
        _in_chosen_accounts(extract), account__member__in=occasion.members, at__lte=occasion.now
    )
    last = figures.order_by("account_id", "-pk").distinct("account_id").select_related("account__service")
    return (risk.figure_row(each) | {"at": each.at} for each in last if extract.currency in ("", each.currency))


@dataclass(frozen=True)
class Subject:
    """What an extract can be of: the columns that it offers, those chosen by default, and where its rows come from."""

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


def unsaved_extract(
    *,
    subject: str,
    columns: Sequence[str] = (),
    account: str = "",
    service: str = "",
    currency: str = "",
    days: int = 1,
) -> Extract:
    """Check a choice of subject, columns and filters, and return it as an extract that is not saved."""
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
    """Return the rows of an extract that the reader may see, as of the end of a day or else now."""
    access.require(reader, BOOKS, "make an extract")
    today = calendars.local_date(now)
    if as_of and not calendars.EARLIEST < as_of <= today:
        raise Refused("bad_date", f"Give a day up to today, {today}.", field="as_of")
    members = access.visible(Member.objects.all(), reader)
    own = members.filter(pk=extract.member_id) if extract.member_id else members
    day = as_of or today
    until = min(calendars.at(day, time.max), now)
    occasion = Occasion(day, until, list(own.values_list("pk", flat=True)))
    return iter(SUBJECTS[extract.subject].rows(extract, occasion))
