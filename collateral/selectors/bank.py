"""The house's cash at bank, and the payments that have yet to go to it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Case, Q, QuerySet, Sum, Value, When

from collateral.models import Instruction, Line, Payment
from collateral.rules.funds import ZERO
from collateral.rules.matching import Posting
from collateral.selectors import calls, failures

_PREFIXES = {"instruction": "NOVI", "call": "NOVC"}


def payment_reference(key: str) -> str:
    """Return the reference that a payment quotes, from the key of its ledger entry."""
    cause, _, number = key.partition(":")
    return _PREFIXES[cause] + number if cause in _PREFIXES else key


def entry_key(reference: str) -> str:
    """Return the key of the ledger entry that one of our payment references names."""
    causes = {prefix: cause for cause, prefix in _PREFIXES.items()}
    return f"{causes[reference[:4]]}:{reference[4:]}"


def bank_lines() -> QuerySet[Line]:
    """Return the ledger's lines for the house's cash at bank."""
    return Line.objects.filter(book=Line.Book.BANK)


def postings(lines: QuerySet[Line]) -> list[Posting]:
    """Return these bank lines as the bank would show them: positive when the house receives."""
    rows = lines.order_by("pk").values_list("entry__key", "asset", "entry__value_date", "amount")
    return [Posting(payment_reference(key), currency, day, -amount) for key, currency, day, amount in rows]


def balance_on(day: date, currency: str) -> Decimal:
    """Return what the ledger says that the house has at the bank in a currency, at the end of a day."""
    lines = bank_lines().filter(asset=currency, entry__value_date__lte=day)
    return ZERO - lines.aggregate(total=Sum("amount", default=0))["total"]


@dataclass
class Movements:
    """One currency's cash at the bank over one day."""

    currency: str
    opening: Decimal = ZERO
    received: Decimal = ZERO
    paid: Decimal = ZERO
    to_receive: Decimal = ZERO
    to_pay: Decimal = ZERO

    @property
    def closing(self) -> Decimal:
        return self.opening + self.received - self.paid

    @property
    def expected(self) -> Decimal:
        return self.closing + self.to_receive - self.to_pay


def movements(day: date) -> list[Movements]:
    """Return each currency's movements for a value date.

    They are what is posted for that date, and what is authorised or called for it or earlier and not yet posted.
    """
    found: dict[str, Movements] = {}
    sums = (
        bank_lines()
        .filter(entry__value_date__lte=day)
        .values_list("asset")
        .annotate(
            opening=Sum("amount", filter=Q(entry__value_date__lt=day), default=ZERO),
            received=Sum("amount", filter=Q(entry__value_date=day, amount__lt=0), default=ZERO),
            paid=Sum("amount", filter=Q(entry__value_date=day, amount__gt=0), default=ZERO),
        )
    )
    for currency, opening, received, paid in sums:
        found[currency] = Movements(currency, ZERO - opening, ZERO - received, paid)
    waiting = Instruction.objects.whole().filter(
        status=Instruction.Status.AUTHORISED, value_date__lte=day, to_account=None
    )
    coming = [(leg.asset.code, leg.amount) for each in waiting for leg in each.legs if leg.asset.is_cash]
    for currency, amount in (*coming, *calls.due_by(day).values_list("asset", "amount")):
        own = found.setdefault(currency, Movements(currency))
        own.to_receive += max(amount, ZERO)
        own.to_pay += max(-amount, ZERO)
    return [found[currency] for currency in sorted(found)]


def unsent() -> QuerySet[Payment]:
    """Return the approved payments that are in no payment file, each with `held`: why it cannot go yet, if so."""
    held = Case(
        When(
            failures.is_blocked("details__member"),
            then=Value("The member is in payment failure or default."),
        ),
        When(
            Q(line__asset__iban="") | Q(line__asset__bic=""),
            then=Value("An admin must enter the house's IBAN and BIC, under Assets."),
        ),
        default=Value(""),
    )
    return (
        Payment.objects.filter(file=None, is_recalled=False)
        .annotate(held=held)
        .select_related("line__entry", "line__asset", "details__member")
        .order_by("pk")
    )
