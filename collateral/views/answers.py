"""The sentences that collateral's pages lead with."""

from collections.abc import Sequence

from collateral.models import Call, Details, Instruction
from collateral.selectors import calls
from collateral.selectors.cheapest import Plan
from collateral.selectors.eligible_assets import AssetTerms
from collateral.selectors.workload import TreasuryWork
from collateral.views.pages import Answer
from portal import money, words
from portal.timeline import Stage

Status = Instruction.Status


def for_approval(thing: Instruction | Details, stages: Sequence[Stage], *, is_blocked: bool = False) -> Answer:
    """Say what an instruction or a change of settlement details waits for, or how it ended."""
    what = f"The {thing.summary}"
    if thing.status == Status.REJECTED:
        return Answer(f"{what} was rejected.", f"The reason: {thing.reason}", "bad")
    if thing.status == Status.CANCELLED:
        return Answer(f"{what} was cancelled.", "Nothing has moved.")
    if thing.status == Status.SETTLED:
        if isinstance(thing, Instruction):
            return Answer(f"{what} has settled, for value {words.day(thing.value_date)}.", tone="good")
        return Answer(f"{what} has been approved.", tone="good")
    current = next(stage for stage in stages if stage.state == "next")
    verb = "authorise" if thing.status == Status.ENTERED else "approve"
    if is_blocked:
        return Answer(f"{what} cannot be approved as things stand.", "Its effect on cover says why.", "bad")
    if isinstance(thing, Details):
        detail = "The old details stand until it is approved."
    elif thing.status == Status.ENTERED:
        detail = f"If it is authorised after {words.moment(thing.deadline)}, it takes a later value date."
    else:
        detail = "Cover is checked again then, and it is posted at once. The member can cancel it until then."
    return Answer(f"{what} waits for {current.who} to {verb} it.", detail, "waiting")


def for_members_calls(due: Sequence[Call]) -> Answer:
    """Say what a member must pay and by when, and what it will receive. `due` has the earliest deadline first."""
    to_pay = [call for call in due if call.amount > 0]
    withheld = [call for call in due if call.standing == "withheld"]
    to_receive = [call for call in due if call.amount < 0 and call.standing != "withheld"]
    details = []
    if to_receive:
        details.append(f"You receive {calls.totals_in_words(to_receive)}, which the house pays separately.")
    if withheld:
        details.append(f"The house withholds {calls.totals_in_words(withheld)} that it owes you.")
    if not to_pay:
        return Answer("You have nothing to pay.", " ".join(details), "good")
    if missed := [call for call in to_pay if call.missed_at]:
        headline = f"Payment failure: pay {calls.totals_in_words(missed)} now."
        details.insert(0, "Until that is paid, no collateral can leave your accounts.")
        if rest := [call for call in to_pay if not call.missed_at]:
            details.insert(1, f"A further {calls.totals_in_words(rest)} is due.")
        return Answer(headline, " ".join(details), "bad")
    first = [call for call in to_pay if call.due_at == to_pay[0].due_at]
    if later := to_pay[len(first) :]:
        details.insert(0, f"A further {calls.totals_in_words(later)} is due later.")
    headline = f"Pay {calls.totals_in_words(first)} by {words.moment(first[0].due_at)}."
    return Answer(headline, " ".join(details), "waiting")


def for_houses_calls(due: Sequence[Call]) -> Answer:
    """Say what the house is to receive and to pay, and who is late. `due` has the earliest deadline first."""
    if not due:
        return Answer("No call is due.", tone="good")
    details = []
    if owed := [call for call in due if call.amount > 0]:
        details.append(f"Members pay {calls.totals_in_words(owed)}.")
    if owing := [call for call in due if call.amount < 0]:
        details.append(f"Members receive {calls.totals_in_words(owing)}.")
    if missed := [call for call in due if call.missed_at]:
        accounts = words.listed(dict.fromkeys(str(call.account) for call in missed), "and", most=3)
        headline = f"Payment failure: {calls.totals_in_words(missed)} is overdue from {accounts}."
        return Answer(headline, " ".join(details), "bad")
    headline = f"{words.count(len(due), 'call is', 'calls are')} due, the first by {words.moment(due[0].due_at)}."
    return Answer(headline, " ".join(details), "waiting")


def for_call(call: Call) -> Answer:
    """Say who pays one call and by when, or how it was closed."""
    amount = money.show(abs(call.amount), call.asset_id)
    verb = "pay" if call.amount > 0 else "receive"
    headline = f"{call.account} is to {verb} {amount} by {words.moment(call.due_at)}."
    if call.standing == "missed":
        return Answer(f"Payment failure: {amount} is overdue from {call.account}.", tone="bad")
    if call.standing == "withheld":
        return Answer(f"{amount} is withheld.", "The member is in payment failure or default.", "bad")
    if call.status == Call.Status.DUE:
        return Answer(headline, tone="waiting")
    if call.status == Call.Status.PAID:
        return Answer(f"{amount} has been paid {'by' if call.amount > 0 else 'to'} {call.account}.", tone="good")
    return Answer(f"This call of {amount} is no longer to be paid.", _CLOSINGS[call.status])


_CLOSINGS: dict[str, str] = {
    Call.Status.COVERED: "The shortfall went without a payment.",
    Call.Status.REPLACED: "A later call took its place.",
    Call.Status.LAPSED: "What it was for has gone.",
    Call.Status.SET_OFF: "It was set off in a default.",
}


def for_bank(work: TreasuryWork) -> Answer:
    """Say what is still to be sent to the bank, and whether its statements agree with the ledger."""
    tasks = []
    if work.payments:
        tasks.append(f"{words.count(work.payments, 'payment')} to send")
    if work.breaks:
        tasks.append(f"{words.count(work.breaks, 'break')} to review")
    detail = f"{words.count(work.held_payments, 'approved payment is', 'approved payments are')} withheld."
    if not tasks:
        return Answer("There is nothing to send, and no open break.", detail if work.held_payments else "", "good")
    return Answer(f"Treasury has {words.listed(tasks, 'and')}.", detail if work.held_payments else "", "waiting")


def for_assets(assets: Sequence[AssetTerms]) -> Answer | None:
    """Say what the house takes, and at what haircuts."""
    taken = [each for each in assets if each.status != "ineligible"]
    if not taken:
        return None
    cash = [each.code for each in taken if not each.issuer]
    haircuts = [each.haircut_pct for each in taken if each.issuer and each.haircut_pct is not None]
    kinds = [f"cash in {words.listed(cash, 'and')}"] if cash else []
    details = []
    if haircuts:
        kinds.append(words.count(len(haircuts), "security", "securities"))
        details.append(f"A security's haircut is from {money.plain(min(haircuts))}% to {money.plain(max(haircuts))}%.")
    details.append("The FX haircut also comes off an asset that covers margin in another currency.")
    if stale := [each.code for each in taken if each.status == "stale"]:
        details.append(f"The price is stale for {words.listed(stale, 'and', most=5)}.")
    return Answer(f"The house takes {', and '.join(kinds)}.", " ".join(details), "waiting" if stale else "")


def for_plan(plan: Plan) -> Answer:
    """Say what the optimiser's plan would save."""
    if not plan.instructions:
        if plan.notes:
            return Answer("The optimiser has nothing to propose for now.")
        return Answer("Nothing in your inventory would make your collateral cheaper.", tone="good")
    count = words.count(len(plan.instructions), "instruction")
    if plan.saving > 0:
        return Answer(f"{count} would save {money.show(plan.saving, 'EUR')} a year.", tone="good")
    headline = f"{count} would meet your margin and cushion, for {money.show(-plan.saving, 'EUR')} more a year."
    return Answer(headline, tone="waiting")
