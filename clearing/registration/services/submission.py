"""Taking trades in: each is cleared, left to wait for the other member, or rejected alone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from django.db import transaction
from django.urls import reverse

from clearing.products.rules.eligibility import Fault
from clearing.products.services import store_terms
from clearing.registration.selectors import matching, outcomes
from clearing.registration.selectors.controls import Controls
from clearing.registration.services import waiting
from clearing.registration.services.novation import Novation
from clearing.trades.models import Trade
from clearing.trades.rules import Submission, upfront_date
from clearing.trades.selectors.roles import SUBMITTERS
from portal import access, audit, bulk, notices, timetable, words
from portal.models import Account, Upload, User
from portal.roles import Role

_new_trade = bulk.maker(Trade)
_ID_IN_USE = "The id {} is in use by other members, so your trade was not booked. Ids are unique across the house."


@dataclass(slots=True)
class Decision:
    """What became of one submission."""

    submission: Submission
    trade: Trade | None = None  # None when it is turned away unrecorded: a repeat, or no trade of the sender's.
    faults: list[Fault] = field(default_factory=list)
    hint: str = ""  # How a program would mend the faults.

    @property
    def status(self) -> str:
        return self.trade.status if self.trade else Trade.Status.REJECTED


@transaction.atomic
def register(
    submissions: Sequence[Submission],
    *,
    actor: User,
    now: datetime,
    upload: Upload | None = None,
    is_backloaded: bool = False,
) -> list[Decision]:
    """Take in trades, in order, and return for each whether it cleared, waits or was rejected."""
    access.require(actor, SUBMITTERS, "submit trades")
    intake = _Intake(submissions, actor, now, upload, is_backloaded)
    decisions = [intake.decide(submission) for submission in submissions]
    intake.novation.finish()
    bulk.insert(intake.not_novated, unique="reference")
    _audit_and_notify(intake.not_novated, actor, now)
    return decisions


class _Intake:
    """The state of one batch of submissions. It locks the waiting trades that they might match."""

    def __init__(
        self, submissions: Sequence[Submission], actor: User, now: datetime, upload: Upload | None, is_backloaded: bool
    ) -> None:
        self.actor = actor
        self.now = now
        self.upload = upload
        self.is_backloaded = is_backloaded
        self.controls = Controls(
            (code for each in submissions for code in (each.account, each.counterparty_account)),
            now,
            may_hedge=actor.role == Role.OPERATIONS and not is_backloaded,
        )
        self.terms_ids = store_terms(each.terms for each in submissions)
        self.lapses_at = self.controls.calendar.next_session_close(now, timetable.CLOSE)
        same_id = Trade.objects.filter(reference__any={each.trade_id for each in submissions})
        self.waiting = {each.reference: each for each in waiting.lock(same_id.filter(status=Trade.Status.WAITING))}
        # Read after the locks, so that a trade affirmed while we waited for them is seen as cleared.
        cleared = same_id.filter(status=Trade.Status.CLEARED).values_list("reference", flat=True)
        self.cleared = set(cleared)
        self.visibly_cleared = set(access.visible(cleared, actor)) if actor.member_id else self.cleared
        self.rows_taken: dict[str, int] = {}
        sides = (
            side for trade in self.waiting.values() for side in (trade.account, trade.counterparty_account) if side
        )
        self.novation = Novation([*self.controls.accounts.values(), *sides], actor=actor, now=now)
        self.not_novated: list[Trade] = []

    def decide(self, submission: Submission) -> Decision:
        """Put one submission through the controls, and then match it, reject it, hold it or novate it."""
        submission, faults = self.controls.routed(submission)
        trade = self._trade(submission)
        faults = [*faults, *self.controls.on(submission)]
        if self.is_backloaded and submission.terms.service != "CDS":
            faults.append(("product", "Only CDS can be backloaded."))
        sides = (trade.account, trade.counterparty_account)
        if self.is_backloaded and any(each and each.kind == Account.Kind.SUSPENSION for each in sides):
            faults.append(("account", "A bunched order clears in real time, and cannot be backloaded."))
        if turned_away := self._not_own_trade_fault(trade, submission) or self._duplicate_fault(submission):
            return Decision(submission, faults=[turned_away])
        if earlier := self.waiting.get(submission.trade_id):
            return self._match(earlier, trade, submission, faults)
        if faults:
            trade.status = Trade.Status.REJECTED
            trade.decided_at = self.now
            trade.reason = " ".join(message for _, message in faults)
            self.not_novated.append(trade)
            return Decision(submission, trade, faults)
        # A trade source, or operations, speaks for both members.
        yet_to_agree = trade.member_ids - {self.actor.member_id} if self.actor.member_id else set()
        if not yet_to_agree:
            return self._novate(trade, submission)
        self.rows_taken[submission.trade_id] = submission.row
        trade.status = Trade.Status.WAITING
        trade.awaiting_id = yet_to_agree.pop()
        trade.lapses_at = self.lapses_at
        self.not_novated.append(trade)
        return Decision(submission, trade)

    def _novate(self, trade: Trade, submission: Submission) -> Decision:
        agreed = (trade.submitted_by, self.actor) if trade.pk else (self.actor,)
        self.novation.take(trade, submission.terms, agreed)
        if trade.status == Trade.Status.REJECTED:
            return Decision(submission, trade, [(None, trade.reason_for(self.actor))])
        self.rows_taken[submission.trade_id] = submission.row
        return Decision(submission, trade)

    def _trade(self, submission: Submission) -> Trade:
        trade_date = submission.trade_date or self.controls.today(submission.terms.service)
        trade = _new_trade(
            reference=submission.trade_id,
            terms_id=self.terms_ids[submission.terms.compression_id],
            position=submission.position,
            rate=submission.rate,
            trade_date=trade_date,
            desk=self._desk(submission.account, submission.desk),
            counterparty_desk=self._desk(submission.counterparty_account, submission.counterparty_desk),
            upfront=submission.upfront,
            upfront_date=upfront_date(submission, trade_date),
            submitted_by_id=self.actor.pk,
            submitted_at=self.now,
            is_backloaded=self.is_backloaded,
            upload_id=self.upload.pk if self.upload else None,
        )
        trade.account = self.controls.accounts.get(submission.account)
        trade.counterparty_account = self.controls.accounts.get(submission.counterparty_account)
        return trade

    def _desk(self, code: str, desk: str) -> str:
        """Return the desk if the sender may choose it. It steers automatic compression, so no member sets another's."""
        account = self.controls.accounts.get(code)
        return desk if account and self.actor.member_id in (None, account.member_id) else ""

    def _not_own_trade_fault(self, trade: Trade, submission: Submission) -> Fault | None:
        if self.actor.member_id and self.actor.member_id not in trade.member_ids:
            accounts = f"Neither {words.quoted(submission.account)} nor {words.quoted(submission.counterparty_account)}"
            return "account", f"{accounts} is an account of {self.actor.member}. A member submits only its own trades."
        return None

    def _duplicate_fault(self, submission: Submission) -> Fault | None:
        trade_id = submission.trade_id
        if trade_id in self.visibly_cleared:
            return "trade_id", f"Trade {trade_id} is a duplicate: it is already cleared, and was not booked again."
        if trade_id in self.cleared:
            return "trade_id", _ID_IN_USE.format(trade_id)
        if trade_id in self.rows_taken:
            return (
                "trade_id",
                f"Trade {trade_id} is a duplicate of row {self.rows_taken[trade_id]}, and was not booked again.",
            )
        return None

    def _match(self, earlier: Trade, trade: Trade, submission: Submission, faults: list[Fault]) -> Decision:
        """Affirm a waiting trade, if this is the same one from the other member or from a trade source."""
        member_id = self.actor.member_id
        message = ""
        differing = matching.differences(
            earlier, trade, member_id=member_id, states_trade_date=bool(submission.trade_date)
        )
        if member_id and member_id not in earlier.member_ids:
            message = _ID_IN_USE.format(earlier)
        elif member_id not in (None, earlier.awaiting_id) or not earlier.awaits_affirmation or self.is_backloaded:
            message = (
                f"Trade {earlier} is a duplicate: it is already waiting for {earlier.get_stage_display().lower()}."
            )
        elif columns := words.listed(differing, "and"):
            message = f"A trade with the id {earlier} waits for affirmation, and this one does not match its {columns}."
        if message:
            return Decision(submission, faults=[("trade_id", message)])
        if faults:
            return Decision(submission, faults=faults)
        stated_desks = {trade.account_id: trade.desk, trade.counterparty_account_id: trade.counterparty_desk}
        for account, attribute in ((earlier.account, "desk"), (earlier.counterparty_account, "counterparty_desk")):
            if account and account.member_id == earlier.awaiting_id:
                setattr(earlier, attribute, stated_desks[account.pk])
        del self.waiting[submission.trade_id]
        summary = f"Affirmed trade {earlier} by submitting its match"
        audit.record("trade.affirmed", earlier, summary, actor=self.actor, members=earlier.member_ids, at=self.now)
        return self._novate(earlier, submission)


def _audit_and_notify(trades: list[Trade], actor: User, now: datetime) -> None:
    """Audit, and tell each member, which of its trades failed the controls or wait for affirmation."""
    groups = defaultdict(list)
    for trade in trades:
        for member_id in trade.member_ids:
            groups[member_id, trade.status, trade.awaiting_id].append(trade)
    for (member_id, status, awaiting_id), group in groups.items():
        link = group[0].get_absolute_url() if len(group) == 1 else f"{reverse('trades')}?status={status}"
        named = outcomes.named(group)
        severity = notices.Severity.ACTION
        if awaiting_id == member_id:
            text = f"{actor.member} submitted {named} for you to affirm."
        elif status == Trade.Status.REJECTED:
            text = f"The eligibility controls rejected {named}."
        else:
            text = f"{actor.username} submitted {named}, for the other member to affirm."
            severity = notices.Severity.NEWS
        audit.record(f"trades.{status}", trades[0].upload or actor, text, actor=actor, members=[member_id], at=now)
        notices.tell_member(member_id, text, link=link, at=now, but=actor, severity=severity)
