"""Storing the terms that contracts share."""

from collections.abc import Iterable

from clearing.products.models import Terms
from clearing.products.rules.terms import ProductTerms, SwapTerms


def store_terms(wanted: Iterable[ProductTerms]) -> dict[str, int]:
    """Add a row for each set of terms that has none, and return every row's id by its compression identifier."""
    by_id = {terms.compression_id: terms for terms in wanted}
    stored = Terms.objects.filter(compression_id__any=list(by_id)).values_list("compression_id", "pk")
    missing = sorted(by_id.keys() - dict(stored).keys())
    Terms.objects.bulk_create([_row(by_id[each]) for each in missing], batch_size=2000, ignore_conflicts=True)
    return dict(stored.all())


def _row(terms: ProductTerms) -> Terms:
    return Terms(
        compression_id=terms.compression_id,
        columns=terms.texts,
        product=terms.product,
        currency=terms.currency,
        underlying=terms.underlying,
        effective_date=terms.effective_date if isinstance(terms, SwapTerms) else None,
        maturity_date=terms.maturity_date,
    )
