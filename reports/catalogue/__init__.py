"""Every report, by its slug."""

from reports.catalogue import credit, monthly, regulators, risk, trades, treasury

GROUPS = {
    "Trades": (*trades.REPORTS, *credit.TRADE_REPORTS),
    "Risk": (*risk.REPORTS, *credit.RISK_REPORTS),
    "Treasury": treasury.REPORTS,
    "Monthly": monthly.REPORTS,
    "Regulators": regulators.REPORTS,
}
CATALOGUE = {each.slug: each for group in GROUPS.values() for each in group}
