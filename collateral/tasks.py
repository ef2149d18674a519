from datetime import date, datetime

from collateral.services import after_calls, eligibility, interest, payment_failures, sandbox_banks


def start_day(*, day: str, now: datetime) -> None:
    interest.accrue(date.fromisoformat(day), now)
    eligibility.give_notice(date.fromisoformat(day), now)


def pay_cash(*, day: str, now: datetime) -> None:
    sandbox_banks.pay_as_banks_would(now)


def pass_deadline(*, day: str, now: datetime) -> None:
    payment_failures.pass_deadline(now)


def after_call(*, member_id: int, call: str, now: datetime) -> None:
    after_calls.carry_out(member_id, call, now)
