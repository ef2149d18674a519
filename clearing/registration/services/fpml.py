"""Taking in trades from FpML, which names parties where a table names accounts."""

from collections.abc import Callable
from dataclasses import dataclass

from clearing.registration.selectors.controls import Controls
from clearing.registration.services.parties import Parties
from clearing.registration.services.submission import Decision
from clearing.trades.rules import Submission
from portal import words
from portal.models import Upload
from portal.reading.options import Options
from portal.reading.results import Question

# `submission.register`, or a service that takes the same arguments.
Register = Callable[..., list[Decision]]
_HOW_TO_MAP = "Map it in the preview, or by the API's account and counterparty_account fields."


@dataclass(frozen=True)
class Result:
    """What became of each trade, with what the sender must be asked and told about its parties."""

    decisions: list[Decision]
    questions: list[Question]
    warnings: list[str]


def register_messages(submissions: list[Submission], upload: Upload, register: Register) -> Result:
    """Register the trades whose parties are known, and turn the rest away with a question about each unknown party."""
    now = upload.received_at
    parties = Parties(submissions, Options(**upload.options), upload.user)
    controls = Controls([], now)
    mapped = [each for each in map(parties.mapped, submissions) if each]
    decisions = {each.submission.row: each for each in register(mapped, actor=upload.user, now=now, upload=upload)}
    questions: dict[str, Question] = {}
    for submission in submissions:
        if submission.row in decisions:
            continue
        faults = list(controls.on_terms(submission.terms))
        hint = "" if faults else _HOW_TO_MAP
        # There is no use in asking whose it is, if it cannot clear anyway.
        if not faults:
            for column, question in parties.questions(submission).items():
                questions.setdefault(question.option, question)
                party = words.quoted(getattr(submission, column))
                service = submission.terms.service
                faults.append((column, f"The party {party} is unknown: it has no {service} account."))
        decisions[submission.row] = Decision(submission, faults=faults, hint=hint)
    warnings = list(parties.remappings())
    parties.save_aliases([each for each in submissions if not decisions[each.row].faults], now)
    return Result([decisions[each.row] for each in submissions], list(questions.values()), warnings)
