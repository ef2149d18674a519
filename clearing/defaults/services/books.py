"""Taking a defaulter's contracts into the house's own accounts, merging those, and the cost of hedging them."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.defaults.models import Book, CloseOut, Cost
from clearing.defaults.selectors import books as book_selectors
from clearing.defaults.selectors import close_outs as close_out_selectors
from clearing.defaults.selectors import members as member_selectors
from clearing.defaults.selectors.steps import CLOSE_OUT_STEPS
from clearing.defaults.services import common
from clearing.margin.selectors import holdings
from clearing.margin.services import adjustments
from clearing.margin.services.checks import Check
from clearing.trades.models import Contract, ContractQuerySet, Event
from clearing.trades.services import book as contracts
from clearing.valuation.rules.curves import Unpriceable
from collateral.services import cover
from portal import access, calendars, money, notices, words
from portal.errors import Conflict, Refused
from portal.models import Account, Member, User

Kind = Book.Kind
# Only this service gathers clients' contracts in default management accounts (DMAs).
SERVICE_WITH_DMAS = "FX"


def _open(close_out: CloseOut, kind: Book.Kind, now: datetime) -> Book:
    account = Account.add(Member.the_house(), close_out.service_id, Account.Kind.CLOSE_OUT, "D")
    return Book.objects.create(close_out=close_out, account=account, kind=kind, opened_on=calendars.local_date(now))


def move_contracts(
    check: Check, source: Account, target: Account, moving: ContractQuerySet, cause: str, link: str
) -> None:
    """Move contracts between two accounts, whether or not the receiver has the cover.

    A receiver that lacks it is called at the next call.
    """
    held = holdings.by_account(moving, check.context.run.day)[source.pk]
    changes = {source: [each.times(-1) for each in held], target: held}
    if refusal := check.admit_together(changes, is_forced=True):
        why = " ".join([refusal.unpriceable, *refusal.by_account.values()]).strip()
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
    """Move all the contracts of some accounts into a book, and close those accounts.

    What was paid on the contracts goes with them. What was called and not paid stays behind.
    """
    check = Check([*sources, book.account], now)
    close_out = book.close_out
    for source in sources:
        if failure := check.funds[source.pk].failure:
            raise Conflict("cannot_be_valued", f"{source} cannot be margined, so its contracts cannot move. {failure}")
        moving = Contract.objects.live().filter(account=source)
        try:
            adjustments.move_settled_value(check, source, book.account, moving, is_all=True)
        except Unpriceable as fault:
            raise Conflict("cannot_be_valued", str(fault)) from fault
        move_contracts(check, source, book.account, moving, str(close_out), close_out.get_absolute_url())
    check.save()
    Account.objects.filter(pk__in=[each.pk for each in sources]).update(is_open=False)


@transaction.atomic
def take_over(close_out_id: int, *, accounts: Sequence[str], actor: User, now: datetime) -> Book:
    """Move the contracts of some of the defaulter's accounts into one of the house's books, and return that book.

    For a client's account, this is the finding that it will not port.
    """
    access.require(actor, CLOSE_OUT_STEPS["take-over"].roles, "take over contracts")
    common.lock_defaults(now)
    close_out = close_out_selectors.find_open(close_out_id, actor, "take-over")
    codes = {each.upper() for each in accounts}
    # A transfer may be taking them this moment.
    cover.lock(Account.objects.values_list("pk", flat=True))
    named = close_out.stakes.filter(account__code__in=codes).select_related("account__member", "book")
    stakes = [each for each in named if book_selectors.has_contracts(each)]
    message = f"Choose accounts of {close_out.member} in {close_out.service_id} that hold contracts."
    if not codes:
        raise Refused("bad_accounts", message, field="accounts")
    if unknown := sorted(codes - {str(each) for each in stakes}):
        raise Refused("bad_accounts", f"{message} {words.quoted(unknown[0])} is none.", field="accounts")
    clients = [each for each in stakes if each.is_client]
    has_dmas = close_out.service_id == SERVICE_WITH_DMAS
    mixes_clients_with_own = 0 < len(clients) < len(stakes)
    if mixes_clients_with_own or (len(clients) > 1 and not has_dmas):
        message = "Clients' contracts never join the member's own, and only in FX do they join each other's."
        raise Refused("bad_accounts", message, field="accounts")
    if clients:
        book = _open(close_out, Kind.INITIAL if has_dmas else Kind.CLIENT, now)
    else:
        book = close_out.books.filter(kind=Kind.OWN).first() or _open(close_out, Kind.OWN, now)
    _gather([each.account for each in stakes], book, now)
    named.update(book=book)
    text = f"The contracts of {words.listed(sorted(codes), 'and')} have moved to {book}, in {close_out.subject}."
    if clients:
        text += " They will not port, and their collateral is held to the end."
    common.announce(close_out, "taken_over", text, actor, now, [close_out.member.pk], severity=notices.Severity.URGENT)
    return book


@transaction.atomic
def merge(close_out_id: int, *, accounts: Sequence[str], actor: User, now: datetime) -> Book:
    """Merge two or more default management accounts into a new one, and return it."""
    access.require(actor, CLOSE_OUT_STEPS["merge"].roles, "merge default management accounts")
    context = common.lock_defaults(now)
    close_out = close_out_selectors.find_open(close_out_id, actor, "merge")
    codes = {each.upper() for each in accounts}
    parts = list(close_out.books.filter(account__code__in=codes).select_related("account__member").order_by("pk"))
    if len(parts) < max(len(codes), 2):
        raise Refused("bad_accounts", "Choose two or more of this default's DMAs.", field="accounts")
    for part in parts:
        if fault := book_selectors.why_not_merged(part, context):
            raise Conflict("cannot_merge", fault, field="accounts")
    merged = _open(close_out, Kind.MERGED, now)
    _gather([each.account for each in parts], merged, now)
    close_out.books.filter(account__code__in=codes).update(merged_into=merged)
    margins = (f"{each}, with a margin of {money.show(each.tmr, close_out.currency)}," for each in parts)
    text = f"{words.listed(margins, 'and')} are merged into {merged}, in {close_out.subject}."
    common.announce(close_out, "merged", text, actor, now)
    return merged


@transaction.atomic
def record_cost(book_id: int, *, account: str, amount: Decimal, reference: str, actor: User, now: datetime) -> Cost:
    """Record what the house owes a survivor for a hedge. It is paid with the next Morning Call.

    The hedge itself is a trade, which operations registers with the book's account as one side.
    """
    access.require(actor, CLOSE_OUT_STEPS["hedge-cost"].roles, "record a hedge's cost")
    common.lock_defaults(now)
    book = book_selectors.find_unmerged(book_id, actor, "hedge-cost")
    payee = member_selectors.survivors(book.close_out.service_id).filter(code=account.upper()).first()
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
        f"The house pays {payee} {money.show(amount, book.close_out.currency)} for hedge {reference} "
        f"of {book.close_out.subject}, with the next Morning Call."
    )
    common.announce(book.close_out, "hedged", text, actor, now, [payee.member_id])
    return cost
