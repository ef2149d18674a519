"""Every report, by its slug."""

from reports.catalogue import credit, monthly, regulators, risk, trades, treasury

GROUPS = {
    "Trades": (*trades.REPORTS, *credit.OF_TRADES),
    "Risk": (*risk.REPORTS, *credit.OF_RISK),
    "Treasury": treasury.REPORTS,
    "Monthly": monthly.REPORTS,
    "Regulators": regulators.REPORTS,
}
CATALOGUE = {each.slug: each for group in GROUPS.values() for each in group}
