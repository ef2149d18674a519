"""Reconciling the bank's statements with the ledger."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.db.models import Q

from collateral.models import Break, Sighting
from collateral.rules import matching
from collateral.rules.matching import Pair, Posting, StatementItem
from collateral.selectors import bank, steps
from portal import access, locks
from portal.models import Upload


@transaction.atomic
def reconcile(items: Sequence[StatementItem], upload: Upload) -> list[Pair]:
    """Match a statement to the ledger, save what differs as breaks, and return every pair.

    A statement covers each of its currencies from its first day to its last, and replaces those days' breaks.
    """
    access.require(upload.user, steps.BANK_ROLES, "reconcile a statement")
    locks.hold_until_commit("reconciliation")
    days = defaultdict[str, list[date]](list)
    for item in items:
        days[item.currency] += [item.value_date, item.since or item.value_date]
    in_period = Q()
    covered = Q()
    for currency, own in days.items():
        in_period |= Q(asset=currency, entry__value_date__range=(min(own), max(own)))
        covered |= Q(currency=currency, value_date__range=(min(own), max(own)))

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
    keys = [bank.entry_key(each.reference) for each in quoted]
    pairs = matching.match(
        [item for item in items if not item.is_balance],
        bank.postings(bank.bank_lines().filter(entry__key__any=keys)),
        [
            each
            for each in bank.postings(bank.bank_lines().filter(in_period))
            if (each.reference, each.currency) not in seen
        ],
        seen,
    )
    for item in (each for each in items if each.is_balance):
        pairs.append(
            Pair(item, Posting("", item.currency, item.value_date, bank.balance_on(item.value_date, item.currency)))
        )
    Break.objects.filter(covered, is_open=True).update(is_open=False)
    Break.objects.bulk_create(as_break(pair, upload) for pair in pairs if pair.finding != matching.MATCHED)
    return pairs


def as_break(pair: Pair, upload: Upload) -> Break:
    """Return an unsaved break that describes this pair."""
    either = pair.item or pair.posting
    assert either is not None
    return Break(
        upload=upload,
        kind=pair.finding,
        currency=either.currency,
        value_date=either.value_date,
        reference=(pair.posting.reference if pair.posting else either.reference)[:200],
        at_bank=pair.item.amount if pair.item else None,
        in_ledger=pair.posting.amount if pair.posting else None,
    )
