"""The manual's list of reports, from their declarations."""

from reports.catalogue import GROUPS

HEADER = ("| Report | Name and code | Holds | Published, in Paris time |", "|---|---|---|---|")


def as_markdown() -> str:
    """Return the catalogue as docs/reports.md gives it, with a table for each group."""
    lines = ["## The catalogue"]
    for title, reports in GROUPS.items():
        lines += ["", f"### {title}", "", *HEADER]
        for each in reports:
            only = " CDS only." if tuple(each.services) == ("CDS",) else ""
            lines.append(f"| **{each.title}** | {each.name}, `{each.slug}` | {each.about}{only} | {each.when} |")
    return "\n".join(lines)
