"""Schemathesis, on every operation, as a user whom it lets in and with an object that exists."""

import os

import pytest
import schemathesis
from django.core import signals
from django.db import close_old_connections, transaction
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from portal.models import User
from portal.roles import MEMBERS
from portal.wsgi import application
from tests import walking
from tests.portal.visitors import Visitor, expectations

PARTS = 4
EXAMPLES = int(os.environ.get("NOVATE_EXAMPLES", "6"))
CHECKS = [not_a_server_error, checks.status_code_conformance, checks.content_type_conformance]
CHECKS += [checks.response_schema_conformance]


@pytest.fixture
def one_connection():
    """As Django's own test client does."""
    walking.schema()  # That client connects them again when it is done.
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    yield
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)


def faults_of(operation, visitor, real_ids):
    found = set()
    cases = st.one_of([operation.as_strategy(generation_mode=each) for each in GenerationMode])

    def call(case):
        case.path_parameters = real_ids or case.path_parameters
        with transaction.atomic():
            try:
                case.call_and_validate(headers={"Authorization": f"Token {visitor.token}"}, checks=CHECKS)
            except FailureGroup as group:
                found.update(f"{operation.label}: {each.title}: {each.message[:300]}" for each in group.exceptions)
            transaction.set_rollback(True)

    settings(max_examples=EXAMPLES, phases=[Phase.generate])(given(cases)(call))()
    return found


@pytest.mark.parametrize("part", range(PARTS))
def test_no_server_error_and_no_departure_from_the_schema(stored, one_connection, part):
    schema = schemathesis.openapi.from_dict(walking.schema())
    expected = expectations()
    faults = set()
    schema.app = application
    visitors = [Visitor(name) for name in ("operations", "authoriser", "risk", "treasury", "member_admin")]
    routes = [each for each in walking.routes() if each.methods and each.template.startswith("/api/")]
    assert sum(len(each.methods) for each in routes) == sum(map(len, walking.schema()["paths"].values()))
    for route in routes[part::PARTS]:
        address, _, member = walking.address(route)
        User.objects.filter(username__startswith="as.", role__in=MEMBERS).update(member=member)
        path = route.template.replace("{pk}", "{id}")
        parts = zip(path.split("/"), address.split("/"), strict=True)
        ids = {name[1:-1]: value for name, value in parts if name != value}
        for method in route.methods:
            visitor = next(each for each in visitors if each.name in expected[method, route.template])
            faults |= faults_of(schema[path][method], visitor, ids)
    assert not faults, "\n".join(sorted(faults))
