"""Finding the accounts behind the parties that FpML names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from clearing.trades.models import PartyAlias
from clearing.trades.rules import Submission
from portal import audit, words
from portal.errors import Refused
from portal.models import Account, User
from portal.reading.options import Options
from portal.reading.results import Question
from portal.uploads.forms import PARTY

# One party has an account in each service, so a question names both.
_SERVICE_SUFFIX = re.compile(" in (RATES|CDS|FX)$")


def _named_in(submissions: Sequence[Submission]) -> set[tuple[str, str]]:
    return {(party, each.terms.service) for each in submissions for party in (each.account, each.counterparty_account)}


class Parties:
    """Finds each party's account: in this upload's answers, in our own codes and LEIs, and then in saved aliases."""

    def __init__(self, submissions: Sequence[Submission], options: Options, actor: User) -> None:
        self.actor = actor
        self.sender = actor.member.code if actor.member else f"user:{actor.username}"
        self.accounts = {account.code: account for account in Account.objects.select_related("member")}
        self.known: dict[tuple[str, str], Account] = {}
        self.our_names: dict[str, int] = {}
        for account in self.accounts.values():
            names = [account.code]
            if account.kind == Account.Kind.HOUSE:
                names += [account.member.code, account.member.lei]
            for name in names:
                self.known[name, account.service_id] = account
                self.our_names[name] = account.member_id
        kept = PartyAlias.objects.filter(sender=self.sender).select_related("account")
        self.known = {(alias.party, alias.service_id): alias.account for alias in kept} | self.known
        self.answered = self._answers(submissions, options)

    def _answers(self, submissions: Sequence[Submission], options: Options) -> dict[tuple[str, str], Account]:
        """Return the accounts that the sender chose, by party and service.

        An answer that cannot be followed refuses the file, since the trades would otherwise clear elsewhere.
        """
        first = submissions[0]
        named = _named_in(submissions)
        stated = [(first.account, options.account), (first.counterparty_account, options.counterparty_account)]
        stated += [(_SERVICE_SUFFIX.sub("", name), code) for name, code in options.parties.items()]
        answers = {}
        for party, code in stated:
            if not code:
                continue
            account = self.accounts.get(code.upper())
            shown = words.quoted(party)
            if account is None:
                raise Refused("unknown_account", f"There is no account {words.quoted(code)} to map {shown} to.")
            if (party, account.service_id) not in named:
                message = f"{account} belongs to {account.service_id}, and {shown} is party to no such trade here."
                raise Refused("wrong_service", message)
            if self.our_names.get(party, account.member_id) != account.member_id:
                raise Refused("wrong_member", f"The party {shown} names one member, and {account} is another's.")
            answers[party, account.service_id] = account
        return answers

    def remappings(self) -> Iterator[str]:
        """Yield a warning for each party that this upload gives another account than it had."""
        for (party, service), account in self.answered.items():
            if party not in self.our_names and self.known.get((party, service), account) != account:
                yield f"The party {party} has meant {self.known[party, service]}, and from now on means {account}."

    def _account(self, party: str, service: str) -> str | None:
        account = self.answered.get((party, service)) or self.known.get((party, service))
        return account.code if account else None

    def mapped(self, submission: Submission) -> Submission | None:
        """Return the trade between accounts, or None if one of its parties is unknown."""
        service = submission.terms.service
        first = self._account(submission.account, service)
        second = self._account(submission.counterparty_account, service)
        if first is None or second is None:
            return None
        return replace(submission, account=first, counterparty_account=second, names_parties=False)

    def questions(self, submission: Submission) -> dict[str, Question]:
        """Return a question for each unknown party, by the column that it stands in."""
        terms = submission.terms
        offered = {
            code: code
            for code, account in self.accounts.items()
            if account.service_id == terms.service
            and account.holds_contracts
            # A member is offered the others' house accounts, and learns nothing of their clients.
            and (self.actor.member_id in (None, account.member_id) or account.kind == Account.Kind.HOUSE)
        }
        sides = (("account", submission.account, 1), ("counterparty_account", submission.counterparty_account, -1))
        return {
            column: Question(
                f"{PARTY}{party} in {terms.service}",
                f"Which account is {party}? It is the {terms.direction(sign)} side of {submission.trade_id}.",
                offered,
            )
            for column, party, sign in sides
            if not self._account(party, terms.service)
        }

    def save_aliases(self, accepted: Sequence[Submission], now: datetime) -> None:
        """Remember the answers that these trades used, for the sender's next messages."""
        used = _named_in(accepted)
        for (party, service), account in self.answered.items():
            if (party, service) in used and party not in self.our_names and self.known.get((party, service)) != account:
                alias, _ = PartyAlias.objects.update_or_create(
                    sender=self.sender, party=party, service_id=service, defaults={"account": account}
                )
                summary = f"Mapped the FpML party {party} to {account}"
                audit.record("party.mapped", alias, summary, actor=self.actor, members=[self.actor.member_id], at=now)
