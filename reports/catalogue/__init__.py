"""Every report, by its slug."""

from reports.catalogue import credit, monthly, regulators, risk, trades, treasury

GROUPS = {
    "Trades": trades.REPORTS,
    "Margin and risk": (*risk.REPORTS, *credit.RISK_REPORTS),
    "Cash and collateral": treasury.REPORTS,
    "CDS backloading and events": credit.TRADE_REPORTS,
    "Monthly": monthly.REPORTS,
    "Regulators": regulators.REPORTS,
}
# This order is the one of publishing, which names the timetable's steps and keys their jobs.
_REPORTS = (
    *trades.REPORTS,
    *credit.TRADE_REPORTS,
    *risk.REPORTS,
    *credit.RISK_REPORTS,
    *treasury.REPORTS,
    *monthly.REPORTS,
    *regulators.REPORTS,
)
CATALOGUE = {each.slug: each for each in _REPORTS}
EXTRACTS = "Extracts"
_SUBJECTS = {each.slug: subject for subject, group in GROUPS.items() for each in group}


def subject_of(slug: str) -> str:
    """Return the group that a report is listed under. Only a member's own extracts are outside the catalogue."""
    return _SUBJECTS.get(slug, EXTRACTS)
