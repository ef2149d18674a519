"""The manual's list of reports, from their declarations."""

from reports.catalogue import GROUPS


def reference() -> str:
    lines = ["## The catalogue"]
    for title, reports in GROUPS.items():
        lines += ["", f"### {title}", "", "| Report | Holds | Published, in Paris time |", "|---|---|---|"]
        for each in reports:
            only = " CDS only." * (tuple(each.services) == ("CDS",))
            lines.append(f"| {each.name}<br>`{each.slug}` | {each.about}{only} | {each.when} |")
    return "\n".join(lines)
