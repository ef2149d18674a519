"""What an earlier version stored still opens, and a program written against it still works."""

import copy
import json
import zipfile

import pytest

from portal.models import Job
from tests import walking
from tests.house import advance, breaches
from tests.installations import Installation, copy_of, url_of_the_test_database
from tests.stored import HOUSES, answers


def kept(house, name):
    return json.loads(zipfile.ZipFile(house).read(name))


@pytest.mark.parametrize("house", HOUSES, ids=lambda each: each.stem)
@pytest.mark.thorough
def test_a_stored_house_opens_whole_and_goes_on(django_db_modify_db_settings, django_db_blocker, scratch, house):
    with django_db_blocker.unblock(), copy_of("template0"):
        done = Installation(scratch / "earlier", DATABASE_URL=url_of_the_test_database()).run("restore", house)
        assert done.returncode == 0, done.stderr
        found = answers.now()
        for route, rows in kept(house, "answers.json").items():
            assert [{name: new[name] for name in old} for old, new in zip(rows, found[route], strict=True)] == rows
        advance("2026-12-24T10:00+01:00")
        assert breaches() == {}
        assert list(Job.objects.exclude(status="done")) == []


def breaks(old, new):
    def whole(shape, schema):
        while inner := shape.get("$ref") or (len(shape.get("allOf", ())) == 1 and shape["allOf"][0].get("$ref")):
            rest = {name: each for name, each in shape.items() if name not in ("$ref", "allOf")}
            shape = schema["components"]["schemas"][inner.split("/")[-1]] | rest
        return shape

    def shapes(was, now, at, is_sent):
        was = whole(was, old)
        now = whole(now, new)
        if was.get("type") != now.get("type"):
            yield f"{at} has another type"
        if is_sent and set(now.get("required", ())) - set(was.get("required", ())):
            yield f"{at} requires more"
        if is_sent and "enum" in now and set(was.get("enum", ())) - set(now["enum"]):
            yield f"{at} takes fewer values"
        if "items" in was:
            yield from shapes(was["items"], now.get("items", {}), at, is_sent)
        for name, inner in was.get("properties", {}).items():
            found = now.get("properties", {}).get(name)
            yield from [f"{at} has lost {name}"] if found is None else shapes(inner, found, f"{at} {name}", is_sent)

    def bodies(was, now, at, is_sent):
        for kind, each in was.get("content", {}).items():
            found = now.get("content", {}).get(kind) or now.get("content", {}).get("*/*")
            yield from shapes(each["schema"], found["schema"], at, is_sent) if found else [f"{at} has lost {kind}"]

    def parameters(operation):
        listed = operation.get("parameters", ())
        required = [each["name"] for each in listed if each.get("required")]
        return {"properties": {each["name"]: each["schema"] for each in listed}, "required": required}

    for path, methods in old["paths"].items():
        for method, was in methods.items():
            if not (now := new["paths"].get(path, {}).get(method)):
                yield f"{method} {path} has gone"
                continue
            yield from shapes(parameters(was), parameters(now), path, True)
            yield from bodies(was.get("requestBody", {}), now.get("requestBody", {}), path, True)
            for status, each in was["responses"].items():
                yield from bodies(each, now["responses"].get(status, {}), path, False)


@pytest.mark.parametrize("house", HOUSES, ids=lambda each: each.stem)
def test_the_schema_breaks_nothing_that_was_stored(db, house):
    assert list(breaks(kept(house, "schema.json"), walking.schema())) == []


def test_a_break_would_be_seen():
    old = kept(HOUSES[0], "schema.json")
    new = copy.deepcopy(old)
    del new["paths"]["/api/v1/feed/"], new["components"]["schemas"]["Account"]["properties"]["kind"]
    new["components"]["schemas"]["AdvanceRequest"]["required"].append("why")
    assert set(breaks(old, new)) == {
        "get /api/v1/feed/ has gone",
        "/api/v1/accounts/ results has lost kind",
        "/api/v1/clock/advance/ requires more",
    }
