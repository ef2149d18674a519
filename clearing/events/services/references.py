"""What an event does to the list of references: new versions of indices, and successors to names."""

from collections.abc import Sequence
from copy import copy
from datetime import date
from decimal import Decimal

from django.db.models import F

from clearing.events.selectors.contracts import products_on
from clearing.products.models import Constituent, Reference
from clearing.products.rules.terms import reference_key
from portal import money
from portal.errors import Conflict


def create_next_version(index: Reference, without: Reference, day: date) -> Reference | None:
    """Retire an index, and return its next version, which lacks one name. Return None if no name is left."""
    lost = index.constituents.get(entity=without).weight_pct
    kept = list(index.constituents.exclude(entity=without))
    made = None
    if lost < index.factor_pct:
        made = copy(index)
        made.pk = None
        made.version = index.version + 1
        made.factor_pct = index.factor_pct - lost
        made.follows = index
        stem = index.name.removesuffix(f" Version {index.version}")
        made.name = f"{stem[:88]} Version {made.version}"
        if Reference.objects.filter(key=reference_key(made.name)).exists():
            raise Conflict(
                "name_taken", f"The new version's name, {made}, is that of another reference. An admin must remove it."
            )
        made.save()
        Constituent.objects.bulk_create(
            Constituent(index=made, entity_id=each.entity_id, weight_pct=each.weight_pct) for each in kept
        )
    _retire(index, f"it has given way to {made}" if made else "its last name has defaulted", day)
    return made


def pass_to_successors(old: Reference, names: Sequence[str], day: date, *, is_rename: bool) -> list[Reference]:
    """Return a name's successors, listing any that are new, and share its weight in each index equally among them."""
    heirs = []
    for name in names:
        heir = Reference.objects.filter(key=reference_key(name)).first()
        if heir is None:
            heir = copy(old) if is_rename else Reference(coupons_bp=old.coupons_bp, recovery_pct=old.recovery_pct)
            heir.pk = None
            heir.name = name
            # One that is traded already has spreads of its own.
            heir.follows = None if products_on(reference_key(name)) else old
            heir.save()
        if heir.closed_because:
            raise Conflict("successor_closed", heir.listed.why_closed(date.min))
        heirs.append(heir)
    for held in Constituent.objects.filter(entity=old, index__is_replaced=False):
        held.delete()
        # Weights have four decimals, and money two.
        parts = money.split(held.weight_pct * 100, [Decimal(1)] * len(heirs), "")
        for heir, part in zip(heirs, parts, strict=True):
            share, _ = Constituent.objects.get_or_create(
                index_id=held.index_id, entity=heir, defaults={"weight_pct": 0}
            )
            Constituent.objects.filter(pk=share.pk).update(weight_pct=F("weight_pct") + part / 100)
    if old not in heirs:
        _retire(old, f"it has become {' and '.join(map(str, heirs))}", day)
    return heirs


def _retire(reference: Reference, why: str, day: date) -> None:
    Reference.objects.filter(pk=reference.pk).update(is_replaced=True, closed_because=why[:200], closed_on=day)
