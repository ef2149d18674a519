"""The files of payment orders that treasury sends to the bank."""

from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from collateral.files import pain001
from collateral.files.pain001 import Order, Party
from collateral.models import Line, Payment, PaymentFile
from collateral.selectors import bank, steps
from collateral.services import ledger
from portal import access, audit, bulk, calendars, locks, words
from portal.errors import Conflict
from portal.models import Blob, House, User


def recall_unsent(member_id: int, now: datetime) -> None:
    """Put back into a defaulter's accounts the collateral that was paid out, but is in no payment file yet."""
    locks.hold_until_commit("payment file")
    for payment in bank.unsent().filter(details__member=member_id):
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
    """Put every approved payment that is in no file yet, and is not held, into a new payment file."""
    access.require(actor, steps.BANK_ROLES, "make a payment file")
    locks.hold_until_commit("payment file")
    payments = list(bank.unsent().filter(Q(held="")))
    if not payments:
        reasons = sorted({vars(each)["held"] for each in bank.unsent()})
        raise Conflict("nothing_to_pay", " ".join(reasons) or "Every approved payment is in a file already.")
    house = House.current()
    orders = []
    for payment in payments:
        line = payment.line
        to = payment.details
        orders.append(
            Order(
                currency=line.asset_id,
                day=max(line.entry.value_date, calendars.local_date(now)),
                debtor=Party(house.name, line.asset.iban, line.asset.bic),
                reference=bank.payment_reference(line.entry.key),
                creditor=Party(to.holder, to.iban, to.bic),
                amount=line.amount,
                narrative=line.entry.narrative,
            )
        )
    file = PaymentFile(made_by=actor, made_at=now, count=len(orders))
    bulk.assign_ids([file])
    file.blob = Blob.store([pain001.write(str(file), timezone.localtime(now), orders)])
    file.save(force_insert=True)
    Payment.objects.filter(pk__in=[each.pk for each in payments]).update(file=file)
    audit.record(
        "payments.filed",
        file,
        f"Made payment file {file}, of {words.count(file.count, 'payment')}",
        actor=actor,
        members=[],
        at=now,
    )
    return file


def fetch_payment_file(pk: int, *, actor: User, now: datetime) -> PaymentFile:
    """Return a payment file for download, and audit that."""
    file = access.find(PaymentFile.objects.select_related("blob"), actor, pk=pk)
    access.require(actor, steps.BANK_ROLES, "download a payment file")
    audit.record("payments.downloaded", file, f"Downloaded payment file {file}", actor=actor, members=[], at=now)
    return file
