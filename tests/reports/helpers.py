"""Publishing reports, and reading them as a member does."""

from portal import clock
from portal.models import Member
from reports.catalogue.declarations import Occasion
from tests.house import Api, rows_in


def occasion(code="ALP"):
    return Occasion(clock.now().date(), clock.now(), [Member.objects.get(code=code).pk])


def latest(slug, name="alp.view"):
    api = Api(name)
    return rows_in(api.get(f"reports/{api.list('reports/', report=slug)[0]['id']}/download/"))
