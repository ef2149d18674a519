"""The Notional and Collateral Check. It takes changes one after another, each on top of those that passed."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal

from django.db.models import Q

from clearing.margin.models import Figure, Position
from clearing.margin.rules.engine import Engine, Exposure
from clearing.margin.rules.failures import Cause, Failure
from clearing.margin.rules.measures import Holder, Load, Margin
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors import holdings
from clearing.margin.services import figures, runs
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding, paid_in
from collateral.rules import funds as cover_rules
from collateral.rules.funds import ZERO, Funds
from collateral.selectors import coverage
from collateral.services import cover
from portal import calendars, money
from portal.models import Account

Leg = tuple[Account, Holding]


@dataclass(frozen=True)
class Refusal:
    """Why a change was refused. An empty one is false, and means that the change passed."""

    unpriceable: str = ""  # Why it cannot be valued. Either side may see this.
    by_account: dict[int, str] = field(default_factory=dict)  # Only its member and the house may see each reason.

    def __bool__(self) -> bool:
        return bool(self.unpriceable or self.by_account)


NO_REFUSAL = Refusal()


@dataclass(eq=False)
class Book:
    """One account, as the changes so far have left it."""

    account: Account
    holder: Holder
    engine: Engine
    position: Position
    failure: str
    exposure: Exposure = field(init=False)
    margin: Margin = field(init=False)
    settled: float = 0
    is_changed: bool = False
    # The holdings that passed on their bound alone (`Engine.reach`), and are not yet in `exposure`.
    unvalued: list[Holding] = field(default_factory=list)
    # How much more may pass on that bound. While it is negative, every change is valued in full.
    slack: float = 0


class Check:
    """The check of changes to some accounts. Admit each change, book those that pass, and then call `save`.

    Making one takes the cover locks of these accounts, and of those that a change to them can move, until the commit.
    """

    def __init__(self, accounts: Iterable[Account], now: datetime) -> None:
        self.now = now
        self.context = runs.hold_latest(now)
        involved = self._involved(list(accounts))
        cover.lock(each.pk for each in involved)
        self.funds = coverage.funds(involved, calendars.local_date(now))
        self._buffers = coverage.buffer_by_account(involved)
        stored = Position.objects.in_bulk([each.pk for each in involved])
        self.books = {each.pk: self._open(each, stored.get(each.pk)) for each in involved if each.holds_contracts}
        self._families: dict[tuple[int, str], list[Book]] = defaultdict(list)
        for book in sorted(self.books.values(), key=lambda each: not each.holder.is_client):
            if not book.failure:
                book.margin = self._margin(book, book.exposure, {})
                if self.context.parameters.credit_profile(book.holder.member).is_impaired:
                    self._families[book.account.member_id, book.account.service_id].append(book)
                self._reset_slack(book)

    def _involved(self, accounts: list[Account]) -> list[Account]:
        """Return these accounts, their client buffers, and an impaired member's other accounts in the service."""
        wanted = Q(pk__any=[account.pk for account in accounts])
        for member, service in {(each.member, each.service_id) for each in accounts}:
            if self.context.parameters.credit_profile(member.code).is_impaired:
                wanted |= Q(member=member, service=service)
        for member_id, service in {(each.member_id, each.service_id) for each in accounts if each.is_clients}:
            wanted |= Q(member=member_id, service=service, kind=Account.Kind.BUFFER)
        return list(Account.objects.filter(wanted).select_related("member", "service"))

    def _open(self, account: Account, stored: Position | None) -> Book:
        """Return an account's book as its stored position has it, or an empty one if it has none."""
        engine = self.context.engine(account.service_id)
        position = stored or Position(paid_to=self.context.run.day)
        position.account = account
        book = Book(account, contexts.holder(account), engine, position, self.funds[account.pk].failure)
        if not book.failure:
            book.exposure = position.exposure if stored else engine.exposure([])
            book.settled = self.context.worth(position.settled, engine.currency)
        return book

    def admit(self, legs: Sequence[Leg], *, unchecked: Account | None = None) -> Refusal:
        """Add the legs to their accounts, if all of them have the cover. An `unchecked` account needs none."""
        books = [(self.books[account.pk], holding) for account, holding in legs]
        try:
            reaches = [book.engine.reach(holding) for book, holding in books]
            refusals = {}
            for book, holding in books:
                if why := self._why_barred(book, holding, unchecked):
                    refusals[book.account.pk] = why
            if refusals:
                return Refusal(by_account=refusals)
            for reach, (book, _) in zip(reaches, books, strict=True):
                if reach > book.slack:
                    self._value_pending(book)
            # A leg whose bound fits in the account's slack cannot fail, so valuing it can wait.
            if all(reach <= book.slack for reach, (book, _) in zip(reaches, books, strict=True)):
                for reach, (book, holding) in zip(reaches, books, strict=True):
                    book.slack -= reach
                    book.unvalued.append(holding)
                return NO_REFUSAL
            return self._admit_exactly({book: [holding] for book, holding in books}, [unchecked])
        except Unpriceable as fault:
            return Refusal(str(fault))

    def admit_together(self, changes: Mapping[Account, Sequence[Holding]], *, is_forced: bool = False) -> Refusal:
        """Add any number of holdings to each account, if all have cover for their sum. If forced, none needs cover."""
        books = {self.books[account.pk]: held for account, held in changes.items()}
        failed = {book.account.pk: book.failure for book in books if book.failure}
        if failed:
            return Refusal(by_account=failed)
        try:
            return self._admit_exactly(books, changes if is_forced else ())
        except Unpriceable as fault:
            return Refusal(str(fault))

    def trial(self, account: Account, held: Sequence[Holding]) -> tuple[Margin, Margin]:
        """Return an account's margin without these holdings and with them. Nothing is added."""
        book = self.books[account.pk]
        if book.failure:
            raise Unpriceable(book.failure)
        self._value_pending(book)
        return book.margin, self._margin(book, book.exposure + book.engine.exposure(held), {})

    def lacking(self, account: Account, held: Sequence[Holding], promised: Decimal = ZERO) -> Decimal:
        """Return what an account must lodge to take these holdings on, beyond what a margin call asks of it.

        `promised` is the part of its excess that is committed already.
        """
        own = self.funds[account.pk]
        _, after = self.trial(account, held)
        if after.requirement <= own.requirement:
            return ZERO
        return max(replace(own, requirement=after.requirement + promised).shortfall - own.to_call, ZERO)

    def add_settled(self, account: Account, amounts: Mapping[str, Decimal]) -> None:
        """Count these values, by currency, as paid for by variation margin. The margin waits for the next change."""
        book = self.books[account.pk]
        self._value_pending(book)
        book.slack = -1
        for currency, amount in amounts.items():
            total = Decimal(book.position.settled.pop(currency, 0)) + amount
            if total:
                book.position.settled[currency] = str(total)
        book.settled = self.context.worth(book.position.settled, book.engine.currency)

    def restate(self, account: Account) -> None:
        """Work an account's margin out again, so that `save` records a new figure for it."""
        self._restate(self.books[account.pk])

    def bars(self, account: Account, holding: Holding) -> str:
        """Return why the account may not take the holding on, whatever its cover, or an empty string if it may."""
        return self._why_barred(self.books[account.pk], holding, None)

    def _why_barred(self, book: Book, holding: Holding, unchecked: Account | None) -> str:
        if book.failure:
            return f"{book.account} cannot be margined, so its contracts cannot change until it can. {book.failure}"
        limit = self.context.parameters.credit_profile(book.holder.member).largest_notional
        if limit and book.account != unchecked and (size := self._size(book, holding)) > limit:
            notional = money.show(Decimal(size), book.engine.currency)
            largest = money.show(Decimal(limit), book.engine.currency)
            return (
                f"Its notional is worth {notional}, and the limit on one trade for {book.holder.member} is {largest}."
            )
        return ""

    def _size(self, book: Book, holding: Holding) -> float:
        """Return the holding's notional in the service's currency."""
        paid = paid_in(holding.terms)
        notional = holding.position if holding.terms.currency == paid else holding.cost
        return abs(notional) * self.context.market.rate(paid, book.engine.currency)

    def _admit_exactly(
        self, changes: Mapping[Book, Sequence[Holding]], unchecked: Container[Account | None]
    ) -> Refusal:
        """Value the changes in full, and add them all if each account is covered, unchecked or lowering its risk."""
        added = {book: book.engine.exposure(held) for book, held in changes.items()}
        for book in added:
            self._value_pending(book)
        exposures = {}
        margins = dict[Book, Margin]()
        funds = dict[int, Funds]()
        refusals = {}
        # A house account's margin can depend on its clients'.
        for book in sorted(added, key=lambda each: not each.holder.is_client):
            exposures[book] = book.exposure + added[book]
            margins[book] = self._margin(book, exposures[book], margins)
        # What one leg gives back to the buffer, another may use.
        for book in sorted(added, key=lambda each: margins[each].requirement - each.margin.requirement):
            before = self.funds[book.account.pk]
            buffer = self._buffer(book, funds)
            funds |= self._funds_with_margin(book, margins[book], funds)
            is_covered = cover_rules.can_meet(before, buffer, margins[book].requirement)
            if not (is_covered or book.account in unchecked or self._lowers_risk(book, margins[book], added[book])):
                refusals[book.account.pk] = _shortage_message(book, margins[book], before, buffer)
        if refusals:
            return Refusal(by_account=refusals)
        self.funds |= funds
        for book in added:
            book.exposure = exposures[book]
            book.margin = margins[book]
            book.is_changed = True
            self._reset_slack(book)
        for book in added:
            family = self._family(book)
            if book.holder.is_client and family and not family[-1].holder.is_client:
                self._restate(family[-1])
        return NO_REFUSAL

    def _lowers_risk(self, book: Book, after: Margin, added: Exposure) -> bool:
        """Return whether a change lowers the account's risk, and so may pass without cover.

        Its loss at the last close's prices is called later, unless that is out of all proportion to the risk.
        """
        fall = float(book.margin.for_risk - after.for_risk)
        return fall >= 0 and -added.value <= fall * book.engine.method.off_market_multiple

    def _family(self, book: Book) -> list[Book]:
        """Return an impaired member's accounts in the service, with its house account last. A sound one has none."""
        return self._families.get((book.account.member_id, book.account.service_id), [])

    def _clients_load(self, book: Book, margins: dict[Book, Margin]) -> Load:
        """Return the load of the client accounts that a house account's credit quality margin counts."""
        if book.holder.is_client:
            return Load()
        clients = (each for each in self._family(book) if each.holder.is_client)
        return sum((margins.get(each, each.margin).load for each in clients), Load())

    def _margin(self, book: Book, exposure: Exposure, margins: dict[Book, Margin]) -> Margin:
        return book.engine.margin(exposure, book.holder, book.settled, self._clients_load(book, margins))

    def _buffer(self, book: Book, changed: dict[int, Funds]) -> Funds | None:
        """Return the funds of the account's client buffer, if it has one, with any change that is under way."""
        pk = self._buffers.get(book.account.pk)
        return changed.get(pk, self.funds[pk]) if pk else None

    def _funds_with_margin(self, book: Book, margin: Margin, changed: dict[int, Funds]) -> dict[int, Funds]:
        """Return, by account id, the funds that an account and its buffer would have under this margin."""
        pk = book.account.pk
        own, buffer = cover_rules.with_requirement(self.funds[pk], self._buffer(book, changed), margin.requirement)
        return {pk: own, self._buffers[pk]: buffer} if buffer else {pk: own}

    def _value_pending(self, book: Book) -> None:
        """Value the holdings that passed on the bound alone, and bring the account's margin up to date."""
        if book.unvalued:
            book.exposure = book.exposure + book.engine.exposure(book.unvalued)
            book.unvalued = []
            self._restate(book)

    def _restate(self, book: Book) -> None:
        book.margin = self._margin(book, book.exposure, {})
        book.is_changed = True
        self.funds |= self._funds_with_margin(book, book.margin, {})
        self._reset_slack(book)

    def _reset_slack(self, book: Book) -> None:
        """Set how much more may pass on the bound alone.

        The bound serves only where the order of changes cannot matter: no buffer, and no credit quality margin.
        """
        funds = self.funds[book.account.pk]
        is_plain = not funds.buffer and not self.context.parameters.credit_profile(book.holder.member).is_impaired
        # One unit is kept back for rounding.
        book.slack = float(funds.excess) - 1 if is_plain else -1

    def outcome(self, account: Account) -> tuple[Margin | Failure, Funds]:
        """Return an account's margin or its failure, and its funds, after the changes that have passed."""
        book = self.books[account.pk]
        self._value_pending(book)
        margin = Failure(Cause.FAILED_EARLIER, book.failure) if book.failure else book.margin
        return margin, self.funds[account.pk]

    def save(self) -> None:
        """Record the new margin. Call it once the contracts are booked."""
        for book in self.books.values():
            self._value_pending(book)
        changed = [book for book in self.books.values() if book.is_changed]
        mark = holdings.event_mark()
        for book in changed:
            book.position.exposure = book.exposure
            book.position.figure = figures.build(
                book.account,
                book.margin,
                self._clients_load(book, {}),
                self.funds[book.account.pk].balance,
                run=self.context.run,
                mark=mark,
                cause=Figure.Cause.CHANGE,
                at=self.now,
            )
        if changed:
            figures.save_positions([book.position for book in changed])
            cover.save(self.funds)


def _shortage_message(book: Book, after: Margin, funds: Funds, buffer: Funds | None) -> str:
    def shown(amount: Decimal) -> str:
        return money.show(amount, book.engine.currency)

    rise = after.requirement - funds.requirement
    free = max(buffer.excess, ZERO) if buffer else ZERO
    from_buffer = f", and {shown(free)} of the client buffer is free" if buffer else ""
    lacking = -replace(funds, requirement=after.requirement).excess - free
    return (
        f"It would raise the margin requirement of {book.account} by {shown(rise)}, to {shown(after.requirement)}. "
        f"The account's margin balance is {shown(funds.balance)}{from_buffer}. "
        f"Lodge {shown(lacking)} more, or lower the risk, and submit it again."
    )
