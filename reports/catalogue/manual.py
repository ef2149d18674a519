"""The manual's list of reports, from their declarations."""

from reports.catalogue import GROUPS


def as_markdown() -> str:
    """Return the catalogue as docs/reports.md gives it, with a table for each group."""
    lines = ["## The catalogue"]
    for title, reports in GROUPS.items():
        lines += ["", f"### {title}", "", "| Report | Holds | Published, in Paris time |", "|---|---|---|"]
        for each in reports:
            only = " CDS only." if tuple(each.services) == ("CDS",) else ""
            lines.append(f"| {each.name}<br>`{each.slug}` | {each.about}{only} | {each.when} |")
    return "\n".join(lines)
