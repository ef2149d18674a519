"""A proposal's contents: reading them from a file or from the optimiser, and what they would do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q

from clearing.compression import netting
from clearing.cycles import optimiser, rules
from clearing.cycles.files import Row
from clearing.cycles.models import Part, Registration
from clearing.cycles.risk import Gauge
from clearing.cycles.rules import Change
from clearing.margin.checks import Check
from clearing.margin.context import Context
from clearing.products import rules as product_rules
from clearing.products.models import EligibleProduct, Terms
from clearing.trades.models import Contract, ContractQuerySet
from clearing.valuation.holdings import Holding
from portal import money, words
from portal.errors import Refused

RATE_SLACK = Decimal("0.00001")  # In percent.


class BadRow(Refused):
    def __init__(self, row: Row, column: str, message: str) -> None:
        super().__init__("invalid_proposal", message, field=column)
        self.row = row.row


@dataclass
class Share:
    """One part's contents."""

    ends: list[Contract] = field(default_factory=list)
    registers: list[Registration] = field(default_factory=list)

    @property
    def changes(self) -> Iterator[Change]:
        yield from (Change(each.terms.value, -each.position, each.rate) for each in self.ends)
        yield from (Change(each.terms.value, each.position, each.rate) for each in self.registers)

    def end(self, contract: Contract, notional: Decimal) -> None:
        self.ends.append(contract)
        if rest := contract.notional - notional:
            position = rest if contract.position > 0 else -rest
            self.registers.append(
                Registration(terms=contract.terms, position=position, rate=contract.rate, rest_of=contract)
            )

    def new_holdings(self, today: date) -> list[Holding]:
        """Of what it registers, but for the rest of a contract that ends in part."""
        return Share(registers=[each for each in self.registers if not each.rest_of_id]).holdings(today)

    def holdings(self, today: date) -> list[Holding]:
        return [
            Holding.from_economics(each.terms, each.position, each.rate, today, Decimal(0), None)
            for each in self.changes
        ]


def growth(shares: Iterable[Share]) -> str:
    split = [(len(share.ends), list(share.changes)) for share in shares]
    return rules.growth(
        (each for ended, changes in split for each in changes[:ended]),
        (each for ended, changes in split for each in changes[ended:]),
    )


def eligible(account_ids: Iterable[int], day: date) -> ContractQuerySet:
    """Live on that day, with any upfront paid."""
    unpaid = Q(upfront_date__gt=day)
    return Contract.objects.live().filter(account__in=account_ids, terms__maturity_date__gt=day).exclude(unpaid)


def named(rows: Sequence[Row], parts: Sequence[Part], day: date) -> dict[int, Contract]:
    """The contract of each row that names one. Each must be eligible, in one of these parts, and named once."""
    naming = [row for row in rows if row.action != "register"]
    wanted = eligible([part.account_id for part in parts], day).filter(
        pk__any=[Contract.number_in(row.contract_id) for row in naming]
    )
    left = {each.pk: each for each in wanted.for_display()}
    found = {}
    for row in naming:
        if (contract := left.pop(Contract.number_in(row.contract_id), None)) is None:
            message = (
                f"{words.quoted(row.contract_id)} is named twice, or is not eligible: a live swap of "
                f"{parts[0].account if len(parts) == 1 else 'a house account in the cycle'}, "
                f"with no upfront to pay, that outlasts {day}."
            )
            raise BadRow(row, "contract_id", message)
        if row.action == "nominate" and row.notional not in (None, contract.notional):
            whole = money.show(contract.notional, contract.currency)
            raise BadRow(row, "notional", f"A contract is nominated whole. Give {whole}, or leave the notional empty.")
        _require_as_stated(row, contract)
        found[row.row] = contract
    return found


def _require_as_stated(row: Row, contract: Contract) -> None:
    """A row that describes another contract than it names may have the wrong id."""
    actual = {"account": contract.account.code, "direction": contract.direction, "rate_pct": contract.rate}
    for column, value in (actual | {"compression_id": contract.terms.compression_id}).items():
        stated = getattr(row, column)
        # A spreadsheet keeps fewer digits of a blended rate than we do.
        is_near = isinstance(stated, Decimal) and abs(stated - contract.rate) < RATE_SLACK
        if stated not in (None, "", value) and not is_near:
            shown = money.plain(value) if isinstance(value, Decimal) else value
            raise BadRow(row, column, f"The {column} of {contract} is {shown}. Check the id, or leave this empty.")


def from_rows(rows: Sequence[Row], parts: Sequence[Part], day: date) -> dict[Part, Share]:
    contracts = named(rows, parts, day)
    by_code = {part.account.code: part for part in parts}
    shares = {part: Share() for part in parts}
    listing = EligibleProduct.listing()
    every_terms = {
        each.compression_id: each
        for each in Terms.objects.filter(compression_id__any=[row.compression_id for row in rows])
    }
    for row in rows:
        if contract := contracts.get(row.row):
            notional = _notional(row, contract.currency) if row.notional else contract.notional
            if notional > contract.notional:
                raise BadRow(
                    row,
                    "notional",
                    f"{contract} has a notional of only {money.show(contract.notional, contract.currency)}.",
                )
            shares[by_code[contract.account.code]].end(contract, notional)
            continue
        part = by_code.get(row.account) if row.account or len(parts) > 1 else parts[0]
        terms = every_terms.get(row.compression_id)
        if part is None:
            raise BadRow(row, "account", f"{words.quoted(row.account)} is no house account of yours in this cycle.")
        if terms is None or terms.value.service != "RATES":
            raise BadRow(
                row, "compression_id", f"No swap has the compression identifier {words.quoted(row.compression_id)}."
            )
        for _, message in product_rules.ineligibility(terms.value, listing, day):
            raise BadRow(row, "compression_id", message)
        position = _notional(row, terms.currency) * (1 if row.direction == "pay" else -1)
        shares[part].registers.append(Registration(terms=terms, position=position, rate=row.rate_pct or 0))
    return shares


def _notional(row: Row, currency: str) -> Decimal:
    if row.notional is None or row.notional != money.rounded(row.notional, currency):
        raise BadRow(row, "notional", f"The notional has more decimals than {currency} does.")
    return row.notional


def optimised(parts: Sequence[Part], context: Context, day: date) -> tuple[dict[Part, Share], optimiser.Solution]:
    nominated = [number for part in parts for number in part.nominated]
    alike = defaultdict(list)
    for each in (
        eligible([part.account_id for part in parts], day).filter(pk__any=nominated).for_display().order_by("pk")
    ):
        alike[each.account_id, each.terms_id, each.rate, each.position > 0].append(each)
    gauge = Gauge(context)
    lots = []
    for own in alike.values():
        whole = Change(own[0].terms.value, sum((each.position for each in own), Decimal(0)), own[0].rate)
        worth = context.market.rate(whole.terms.currency, "EUR")
        lots.append(
            optimiser.Lot(
                own[0].account_id, whole.terms, whole.rate, whole.position, worth, gauge.of(whole)[1:].tolist()
            )
        )
    solution = optimiser.solve(lots, {part.account_id: part.limits for part in parts})
    shares = {part.account_id: Share() for part in parts}
    for own, ended in zip(alike.values(), solution.ended, strict=True):
        left = abs(ended)
        # The smallest go first, so that as many as can end whole.
        for contract in sorted(own, key=lambda each: each.notional):
            if taken := min(left, contract.notional):
                shares[contract.account_id].end(contract, taken)
                left -= taken
    return {part: shares[part.account_id] for part in parts}, solution


def store(shares: Mapping[Part, Share]) -> None:
    Registration.objects.filter(part__in=shares).delete()
    for part, share in shares.items():
        part.ends = [contract.pk for contract in share.ends]
        part.save()
        for each in share.registers:
            each.part = part
    Registration.objects.bulk_create([each for share in shares.values() for each in share.registers], batch_size=2000)


def stored(parts: Sequence[Part]) -> dict[Part, Share]:
    contracts = netting.load(number for part in parts for number in part.ends)
    shares = {part.pk: Share([contracts[number] for number in part.ends]) for part in parts}
    for each in Registration.objects.filter(part__in=parts).prefetch_related("terms").order_by("pk"):
        shares[each.part_id].registers.append(each)
    return {part: shares[part.pk] for part in parts}


def effect(part: Part, share: Share, check: Check, gauge: Gauge) -> dict[str, Any]:
    """For the member to read before it accepts. Figures are strings, by currency where they have one."""
    today = check.context.run.day
    before, after = check.trial(part.account, share.holdings(today))
    held = netting.holdings(Contract.objects.live().filter(account=part.account), today)
    risk = gauge.total(Change(each.terms, each.position, each.rate) for each in held)
    change = gauge.total(share.changes)
    removed: dict[str, Decimal] = defaultdict(Decimal)
    for sign, deals in ((1, share.ends), (-1, share.registers)):
        for each in deals:
            removed[each.terms.currency] += sign * abs(each.position)
    return {
        "ended": len(share.ends),
        "registered": len(share.registers),
        "gross_removed": {currency: str(amount) for currency, amount in sorted(removed.items())},
        "margin": {
            "currency": part.account.service.base_currency,
            "before": str(before.requirement),
            "after": str(after.requirement),
        },
        "risk": [
            {
                "currency": currency,
                "measure": name,
                "before": str(old := risk.get(currency, {}).get(name, Decimal(0))),
                "change": str(moved),
                "after": str(old + moved),
            }
            for currency, own in change.items()
            for name, moved in own.items()
        ],
    }
