"""A sandbox that begins from the stored empty house is the one that migrations would have made."""

import io
import json
import re
import zipfile

import pytest
from django.contrib.auth.models import Permission
from django.core.management import call_command
from django.db import connection

from portal.models import Member
from portal.operating import backups, empty_house
from tests.installations import copy_of


@pytest.fixture
def empty(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        yield lambda: copy_of("template0")


def dumped(path):
    backups.write(path)
    text = zipfile.ZipFile(path).read(backups.DUMP).decode()
    text = re.sub(r"(?ms)^COPY public\.(django_migrations|django_content_type|auth_permission) .*?^\\\.$", "", text)
    # Django numbers these in the order in which it first meets each model, so they are compared by name.
    permissions = Permission.objects.values_list("content_type__app_label", "content_type__model", "codename", "name")
    return [*(line for line in text.splitlines() if "restrict " not in line), *sorted(permissions)]


@pytest.mark.thorough
def test_it_gives_the_tables_triggers_and_rows_that_migrating_does(empty, tmp_path):
    with empty():
        call_command("migrate", verbosity=0)
        backups.write(tmp_path / "slow.zip")
        # PostgreSQL words some constraints anew when it reads its own dump.
        backups.load(zipfile.ZipFile(tmp_path / "slow.zip"))
        expected = dumped(tmp_path / "slow.zip")
    with empty():
        empty_house.load_if_blank()
        assert "portal_house" in connection.introspection.table_names()
        call_command("migrate", verbosity=0)
        assert dumped(tmp_path / "quick.zip") == expected


def test_it_leaves_a_house_alone(db):
    empty_house.load_if_blank()
    assert Member.objects.filter(code="ALP").exists()


def test_it_is_passed_over_if_it_names_a_migration_that_is_not_installed(empty, monkeypatch):
    with zipfile.ZipFile(empty_house.FILE) as real, zipfile.ZipFile(newer := io.BytesIO(), "w") as packed:
        manifest = json.loads(real.read(backups.MANIFEST))
        manifest["migrations"].append(["mfa", "9999_later"])
        packed.writestr(backups.MANIFEST, json.dumps(manifest))
        packed.writestr(backups.DUMP, real.read(backups.DUMP))
    monkeypatch.setattr(empty_house, "FILE", newer)
    with empty():
        empty_house.load_if_blank()
        assert connection.introspection.table_names() == []
