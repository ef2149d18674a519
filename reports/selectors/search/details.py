"""The line that tells one hit from another."""

from clearing.fees.models import Invoice
from clearing.products.models import Terms
from clearing.trades.models import Contract, Trade
from collateral.models import Call, Instruction
from portal import money, words


def of_terms(terms: Terms) -> str:
    """Return what a netting key stands for."""
    return f"{terms.product} on {terms.underlying}, to {terms.maturity_date}"


def of_contract(contract: Contract) -> str:
    """Return a contract's status, account, size and terms."""
    size = f"{contract.direction} {money.show(contract.notional, contract.currency)}"
    terms = of_terms(contract.terms)
    return f"{contract.status.capitalize()} in {contract.account}: {size}, {terms}. Trade id {contract.reference}"


def of_trade(trade: Trade) -> str:
    """Return a trade's status, size and terms, which are the same for both sides."""
    return f"{trade.get_status_display()}: {money.show(trade.notional, trade.currency)}, {of_terms(trade.terms)}"


def of_instruction(instruction: Instruction) -> str:
    """Return an instruction's status, effect and references."""
    references = ", ".join(filter(None, [instruction.payment_reference, instruction.reference]))
    return f"{instruction.get_status_display()}: {instruction.summary}. Reference {references}"


def of_call(call: Call) -> str:
    """Return a call's status, amount and payment reference."""
    return f"{call.get_status_display()}: {call.summary}, {words.day(call.day)}. Reference {call.payment_reference}"


def of_invoice(invoice: Invoice) -> str:
    """Return an invoice's total, account and month."""
    return f"{money.show(invoice.total, invoice.currency)} for {invoice.account}, {invoice.month:%B %Y}"
