"""Treasury's dealings with the bank: the day's movements, payment files, and statements."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Case, Q, QuerySet, Sum, Value, When
from django.utils import timezone

from collateral import calls, failures, ledger
from collateral.bank import matching, pain
from collateral.bank.files import Item
from collateral.bank.matching import Pair, Posting
from collateral.funds import ZERO
from collateral.models import Break, Instruction, Line, Payment, PaymentFile, Sighting
from portal import access, audit, bulk, calendars, locks, words
from portal.errors import Conflict
from portal.models import Blob, House, Upload, User
from portal.roles import Role

_PREFIXES = {"instruction": "NOVI", "call": "NOVC"}


def reference_of(key: str) -> str:
    """What a payment quotes, from the key of its ledger entry."""
    cause, _, number = key.partition(":")
    return _PREFIXES[cause] + number if cause in _PREFIXES else key


def bank_lines() -> QuerySet[Line]:
    return Line.objects.filter(book=Line.Book.BANK)


def postings(lines: QuerySet[Line]) -> list[Posting]:
    rows = lines.order_by("pk").values_list("entry__key", "asset", "entry__value_date", "amount")
    return [Posting(reference_of(key), currency, day, -amount) for key, currency, day, amount in rows]


def balance_on(day: date, currency: str) -> Decimal:
    return (
        ZERO
        - bank_lines()
        .filter(asset=currency, entry__value_date__lte=day)
        .aggregate(total=Sum("amount", default=0))["total"]
    )


@dataclass
class Movements:
    """One currency's day at the bank."""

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

    @property
    def figures(self) -> tuple[Decimal, ...]:
        return self.opening, self.received, self.paid, self.closing, self.to_receive, self.to_pay, self.expected


def movements(day: date) -> list[Movements]:
    """What is posted for that value date, and what is authorised or called for it or earlier, and not yet posted."""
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
        own.to_receive, own.to_pay = own.to_receive + max(amount, ZERO), own.to_pay + max(-amount, ZERO)
    return [found[currency] for currency in sorted(found)]


def unsent() -> QuerySet[Payment]:
    """Each has `held`: why it cannot go yet, if it cannot."""
    held = Case(
        When(
            failures.blocks("details__member"),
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


def recall(member_id: int, now: datetime) -> None:
    """Put back the collateral that is in no payment file yet. The caller holds the cover locks."""
    locks.hold_until_commit("payment file")
    for payment in unsent().filter(details__member=member_id):
        paid = payment.line
        if taken := paid.entry.lines.filter(book=Line.Book.COLLATERAL, asset=paid.asset, amount=-paid.amount).first():
            ledger.post(
                [
                    Line(book=each.book, account_id=each.account_id, asset=each.asset, amount=-each.amount)
                    for each in (paid, taken)
                ],
                key=f"recall:{payment.pk}",
                narrative=f"Not sent, on the default: {paid.entry.narrative}",
                value_date=calendars.local_date(now),
                at=now,
            )
            Payment.objects.filter(pk=payment.pk).update(is_recalled=True)


@transaction.atomic
def make_payment_file(*, actor: User, now: datetime) -> PaymentFile:
    """Of every approved payment that is in no file yet."""
    access.require(actor, [Role.TREASURY], "make a payment file")
    locks.hold_until_commit("payment file")
    if not (payments := list(unsent().filter(Q(held="")))):
        reasons = sorted({vars(each)["held"] for each in unsent()})
        raise Conflict("nothing_to_pay", " ".join(reasons) or "Every approved payment is in a file already.")
    house = House.current()
    orders = []
    for payment in payments:
        line = payment.line
        to = payment.details
        orders.append(
            pain.Order(
                currency=line.asset_id,
                day=max(line.entry.value_date, calendars.local_date(now)),
                debtor=pain.Party(house.name, line.asset.iban, line.asset.bic),
                reference=reference_of(line.entry.key),
                creditor=pain.Party(to.holder, to.iban, to.bic),
                amount=line.amount,
                narrative=line.entry.narrative,
            )
        )
    file = PaymentFile(made_by=actor, made_at=now, count=len(orders))
    bulk.assign_ids([file])
    file.blob = Blob.store([pain.write(str(file), timezone.localtime(now), orders)])
    file.save(force_insert=True)
    Payment.objects.filter(pk__in=[each.pk for each in payments]).update(file=file)
    audit.record(
        "payments.filed", file, f"Made {file}, of {words.count(file.count, 'payment')}", actor=actor, members=[], at=now
    )
    return file


def fetch_payment_file(pk: int, *, actor: User, now: datetime) -> PaymentFile:
    file = access.find(PaymentFile.objects.select_related("blob"), actor, pk=pk)
    access.require(actor, [Role.TREASURY], "download a payment file")
    audit.record("payments.downloaded", file, f"Downloaded {file}", actor=actor, members=[], at=now)
    return file


@transaction.atomic
def reconcile(items: Sequence[Item], upload: Upload) -> list[Pair]:
    """A statement covers each of its currencies from its first day to its last, and replaces those days' breaks."""
    access.require(upload.user, [Role.TREASURY], "reconcile a statement")
    locks.hold_until_commit("reconciliation")
    days = defaultdict[str, list[date]](list)
    for item in items:
        days[item.currency] += [item.value_date, item.since or item.value_date]
    in_period = Q()
    covered = Q()
    for currency, own in days.items():
        in_period |= Q(asset=currency, entry__value_date__range=(min(own), max(own)))
        covered |= Q(currency=currency, value_date__range=(min(own), max(own)))
    causes = {prefix: cause for cause, prefix in _PREFIXES.items()}

    Sighting.objects.filter(covered).delete()
    quoted = [
        Sighting(reference=found, currency=item.currency, value_date=item.value_date)
        for item in items
        if (found := matching.reference_in(item.reference))
    ]
    seen = set(
        Sighting.objects.filter(reference__any=[each.reference for each in quoted]).values_list("reference", "currency")
    )
    Sighting.objects.bulk_create(quoted)
    keys = [f"{causes[each.reference[:4]]}:{each.reference[4:]}" for each in quoted]
    pairs = matching.match(
        [item for item in items if not item.is_balance],
        postings(bank_lines().filter(entry__key__any=keys)),
        [each for each in postings(bank_lines().filter(in_period)) if (each.reference, each.currency) not in seen],
        seen,
    )
    for item in (each for each in items if each.is_balance):
        pairs.append(
            Pair(item, Posting("", item.currency, item.value_date, balance_on(item.value_date, item.currency)))
        )
    Break.objects.filter(covered, is_open=True).update(is_open=False)
    Break.objects.bulk_create(as_break(pair, upload) for pair in pairs if pair.verdict != matching.MATCHED)
    return pairs


def as_break(pair: Pair, upload: Upload) -> Break:
    either = pair.item or pair.posting
    assert either is not None
    return Break(
        upload=upload,
        kind=pair.verdict,
        currency=either.currency,
        value_date=either.value_date,
        reference=(pair.posting.reference if pair.posting else either.reference)[:200],
        at_bank=pair.item.amount if pair.item else None,
        in_ledger=pair.posting.amount if pair.posting else None,
    )
