"""Taking a defaulter's contracts into the house's own accounts, merging those, and the cost of hedging them."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.defaults import managing
from clearing.defaults.models import Book, CloseOut, Cost, Stake
from clearing.defaults.rules.attribution import Tree
from clearing.margin import adjustments, holdings
from clearing.margin.checks import Check
from clearing.margin.context import Context
from clearing.trades import book as contracts
from clearing.trades.models import Contract, ContractQuerySet, Event
from clearing.valuation.curves import Unpriceable
from collateral import cover
from portal import access, calendars, money, words
from portal.errors import Conflict, Refused
from portal.models import Account, Member, User

Kind = Book.Kind
HAS_DMAS = "FX"


def holds_any(stake: Stake) -> bool:
    return Contract.objects.live().filter(account=stake.account_id).exists()


def tree(close_out: CloseOut) -> Tree:
    initial: dict[str, dict[str, Decimal]] = {}
    merged: dict[str, dict[str, Decimal]] = {}
    for stake in close_out.stakes.exclude(book=None).select_related("account", "book__account").order_by("account"):
        initial.setdefault(str(stake.book), {})[str(stake)] = stake.pre_default_tmr
    for part in (
        close_out.books.exclude(merged_into=None).select_related("account", "merged_into__account").order_by("pk")
    ):
        merged.setdefault(str(part.merged_into), {})[str(part)] = part.tmr
    return Tree(initial, merged)


def _open(close_out: CloseOut, kind: Book.Kind, now: datetime) -> Book:
    account = Account.add(Member.the_house(), close_out.service_id, Account.Kind.CLOSE_OUT, "D")
    return Book.objects.create(close_out=close_out, account=account, kind=kind, opened_on=calendars.local_date(now))


def move(check: Check, source: Account, target: Account, moving: ContractQuerySet, cause: str, link: str) -> None:
    """Nobody needs the cover. A receiver that lacks it is called at the next call."""
    held = holdings.by_account(moving, check.context.run.day)[source.pk]
    if verdict := check.admit_together({source: [each.times(-1) for each in held], target: held}, is_forced=True):
        why = " ".join([verdict.unpriceable, *verdict.by_account.values()]).strip()
        raise Conflict("cannot_be_valued", f"The contracts cannot move until both accounts can be margined. {why}")
    contracts.apply(
        [
            contracts.Change(
                Event(kind=Event.Kind.TRANSFER, reason=cause, link=link),
                [each.pk],
                [contracts.moved(each, source, target)],
            )
            for each in moving.order_by("pk")
        ],
        check.now,
    )


def _gather(sources: Sequence[Account], book: Book, now: datetime) -> None:
    """What was paid on the contracts goes with them. What was called and not paid stays behind."""
    check = Check([*sources, book.account], now)
    close_out = book.close_out
    for source in sources:
        if failure := check.funds[source.pk].failure:
            raise Conflict("cannot_be_valued", f"{source} cannot be margined, so its contracts cannot move. {failure}")
        moving = Contract.objects.live().filter(account=source)
        try:
            adjustments.carry(check, source, book.account, moving, is_all=True)
        except Unpriceable as fault:
            raise Conflict("cannot_be_valued", str(fault)) from fault
        move(check, source, book.account, moving, str(close_out), close_out.get_absolute_url())
    check.save()
    Account.objects.filter(pk__in=[each.pk for each in sources]).update(is_open=False)


@transaction.atomic
def take_over(close_out_id: int, *, accounts: Sequence[str], actor: User, now: datetime) -> Book:
    """For a client's account, this is the finding that it will not port."""
    managing.start(actor, "take over contracts", now)
    close_out = managing.still_open(close_out_id, actor)
    codes = {each.upper() for each in accounts}
    # A transfer may be taking them this moment.
    cover.lock(Account.objects.values_list("pk", flat=True))
    named = close_out.stakes.filter(account__code__in=codes).select_related("account__member", "book")
    stakes = [each for each in named if holds_any(each)]
    if unknown := sorted(codes - {str(each) for each in stakes}) or [""] * (not codes):
        message = f"Choose accounts of {close_out.member} in {close_out.service_id} that hold contracts."
        raise Refused(
            "bad_accounts", f"{message} {words.quoted(unknown[0])} is none." if codes else message, field="accounts"
        )
    clients = [each for each in stakes if each.is_client]
    if clients and (len(clients) < len(stakes) or (len(clients) > 1 and close_out.service_id != HAS_DMAS)):
        message = "Clients' contracts never join the member's own, and only in FX do they join each other's."
        raise Refused("bad_accounts", message, field="accounts")
    kind = Kind.OWN if not clients else Kind.INITIAL if close_out.service_id == HAS_DMAS else Kind.CLIENT
    book = (not clients and close_out.books.filter(kind=kind).first()) or _open(close_out, kind, now)
    _gather([each.account for each in stakes], book, now)
    named.update(book=book)
    text = f"The contracts of {words.listed(sorted(codes), 'and')} have moved to {book}."
    text += " They will not port, and their collateral is held to the end." * bool(clients)
    managing.tell(close_out, "taken_over", text, actor, now, [close_out.member.pk])
    return book


def why_not_merged(book: Book, context: Context) -> str:
    if book.kind not in (Kind.INITIAL, Kind.MERGED):
        return f"{book} is no default management account."
    if book.merged_into:
        return f"{book} is merged into {book.merged_into} already."
    if book.portfolios.exists():
        return f"{book} has had its first auction."
    if book.opened_on >= context.run.day:
        return f"{book} is new today, and can be merged from the next Business Day."
    return f"{book} could not be margined this morning." * (book.tmr_day != context.run.day)


@transaction.atomic
def merge(close_out_id: int, *, accounts: Sequence[str], actor: User, now: datetime) -> Book:
    context = managing.start(actor, "merge default management accounts", now)
    close_out = managing.still_open(close_out_id, actor)
    codes = {each.upper() for each in accounts}
    parts = list(close_out.books.filter(account__code__in=codes).select_related("account__member").order_by("pk"))
    if len(parts) < max(len(codes), 2):
        raise Refused("bad_accounts", "Choose two or more of this default's DMAs.", field="accounts")
    if fault := next(filter(None, (why_not_merged(each, context) for each in parts)), ""):
        raise Conflict("cannot_merge", fault, field="accounts")
    merged = _open(close_out, Kind.MERGED, now)
    _gather([each.account for each in parts], merged, now)
    close_out.books.filter(account__code__in=codes).update(merged_into=merged)
    margins = (f"{each}, with a margin of {money.show(each.tmr, close_out.currency)}," for each in parts)
    managing.tell(close_out, "merged", f"{words.listed(margins, 'and')} are merged into {merged}.", actor, now)
    return merged


def latest(book_id: int, actor: User) -> Book:
    book = access.find(Book.objects.select_related("account__member", "close_out__service"), actor, pk=book_id)
    managing.still_open(book.close_out_id, actor)
    if book.merged_into:
        raise Conflict("merged", f"{book} is merged into {book.merged_into}, which has its contracts.")
    return book


@transaction.atomic
def record_cost(book_id: int, *, account: str, amount: Decimal, reference: str, actor: User, now: datetime) -> Cost:
    """The hedge itself is a trade, which operations registers with this account as one side."""
    managing.start(actor, "record a hedge's cost", now)
    book = latest(book_id, actor)
    payee = managing.survivors(book.close_out.service_id).filter(code=account.upper()).first()
    if payee is None:
        raise Refused(
            "bad_account",
            f"{words.quoted(account)} is no surviving member's house account in this service.",
            field="account",
        )
    if amount <= 0 or amount != money.rounded(amount, ""):
        raise Refused("bad_amount", "Give an amount above zero, in whole cents.", field="amount")
    if book.costs.filter(account=payee, reference=reference).exists():
        message = f"{payee} has a cost for {words.quoted(reference)} already. Give a further one its own reference."
        raise Conflict("recorded_already", message, field="reference")
    cost = Cost.objects.create(book=book, account=payee, amount=amount, reference=reference)
    text = (
        f"The house pays {payee} {money.show(amount, book.close_out.currency)} for hedge {reference}, "
        "with the next Morning Call."
    )
    managing.tell(book.close_out, "hedged", text, actor, now, [payee.member_id])
    return cost
