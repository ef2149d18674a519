import django_filters

from portal.filters import Code, DateInput
from reports.catalogue import CATALOGUE, COMPRESSION_RESULTS

KINDS = [*((slug, report.name) for slug, report in CATALOGUE.items()), COMPRESSION_RESULTS]


class ReportFilter(django_filters.FilterSet):
    date = django_filters.DateFilter("business_date", label="Business date", widget=DateInput)
    report = django_filters.ChoiceFilter("slug", choices=KINDS, label="Report")
    member = Code("member__code", label="Member")
