"""What compression saves: contracts and gross notional, before and after. Currencies are never added together."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from clearing.compression.rules.netting import Holding, Step


@dataclass(frozen=True)
class Saving:
    """The contracts of one currency, before and after. Each figure may be a part that `by_currency` sums."""

    currency: str
    contracts_before: int = 0
    contracts_after: int = 0
    gross_before: Decimal = Decimal(0)
    gross_after: Decimal = Decimal(0)

    @property
    def contracts_removed(self) -> int:
        return self.contracts_before - self.contracts_after

    @property
    def gross_removed(self) -> Decimal:
        return self.gross_before - self.gross_after


def unchanged(currency: str, contracts: int, gross: Decimal) -> Saving:
    """Return the part for contracts that are there both before and after."""
    return Saving(currency, contracts, contracts, gross, gross)


def of_book(book: Iterable[Holding], steps: Iterable[Step]) -> Iterator[Saving]:
    """Yield the parts for a book on which these steps are taken. A step may end what an earlier one created."""
    for holding in book:
        yield unchanged(holding.terms.currency, len(holding.numbers), holding.gross)
    for step in steps:
        ended = sum((each.gross for each in step.ends), Decimal(0))
        created = sum((abs(position) for position, _ in step.creates), Decimal(0))
        currency = step.ends[0].terms.currency
        yield Saving(currency, contracts_after=len(step.creates) - step.ended, gross_after=created - ended)


def by_currency(parts: Iterable[Saving]) -> list[Saving]:
    """Return the sum of these parts in each currency, in alphabetical order."""
    sums: dict[str, Saving] = {}
    for part in parts:
        so_far = sums.get(part.currency, Saving(part.currency))
        sums[part.currency] = Saving(
            currency=part.currency,
            contracts_before=so_far.contracts_before + part.contracts_before,
            contracts_after=so_far.contracts_after + part.contracts_after,
            gross_before=so_far.gross_before + part.gross_before,
            gross_after=so_far.gross_after + part.gross_after,
        )
    return [sums[currency] for currency in sorted(sums)]
