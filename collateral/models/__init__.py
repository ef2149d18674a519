from collateral.models.assets import Asset, Haircut, Issuer, IssuerGroup
from collateral.models.bank import Break, Payment, PaymentFile, Sighting
from collateral.models.calls import Call
from collateral.models.corrections import Correction
from collateral.models.cover import Accrual, Cover, SegregatedValue, Stock, Threshold
from collateral.models.instructions import Details, Instruction
from collateral.models.ledger import Balance, Entry, Line
from collateral.models.tax_forms import TaxForm

__all__ = [
    "Accrual",
    "Asset",
    "Balance",
    "Break",
    "Call",
    "Correction",
    "Cover",
    "Details",
    "Entry",
    "Haircut",
    "Instruction",
    "Issuer",
    "IssuerGroup",
    "Line",
    "Payment",
    "PaymentFile",
    "SegregatedValue",
    "Sighting",
    "Stock",
    "TaxForm",
    "Threshold",
]
