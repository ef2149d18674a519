"""Reading files as `novate read` does."""

import io
import json
import zipfile
from dataclasses import asdict

from portal.exports import json_value
from portal.reading.options import Options
from portal.uploads import kinds
from tests.house import table


def read(kind, file, **options):
    found = kinds.named(kind)
    data = file if isinstance(file, bytes) else file.encode() if isinstance(file, str) else table(file)
    reading = found.read(data, Options(**options))
    answer = {name: [each.for_programs() for each in getattr(reading, name)] for name in ("errors", "warnings")}
    answer["questions"] = [asdict(each) for each in reading.questions]
    return json.loads(json.dumps(answer | {"rows": [found.describe(row) for row in reading.rows]}, default=json_value))


def rows(kind, file, **options):
    reading = read(kind, file, **options)
    assert reading["errors"] == []
    return reading["rows"]


def refusal(kind, file, **options):
    """The first error, of a file that must have one."""
    errors = read(kind, file, **options)["errors"]
    assert errors
    return errors[0]


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name, (2026, 12, 21, 10, 0, 0)), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()
