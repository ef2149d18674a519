"""Handing reports over, by page or by API."""

from datetime import date

from django.http import FileResponse, Http404
from django.http.response import HttpResponseBase

from portal import access, clock, exports, words
from portal.errors import Refused
from portal.models import User
from portal.web import downloads
from reports.files import formats
from reports.models import PublishedReport
from reports.services import reading


def report_file(pk: int, file_format: str, reader: User) -> HttpResponseBase:
    """Return one report as a download in this format, and record that the reader has taken it."""
    report = access.find(PublishedReport.objects.select_related("member", "blob"), reader, pk=pk)
    if file_format not in formats.CONTENT_TYPES:
        raise Refused("unknown_format", f"A report comes as {words.listed(formats.CONTENT_TYPES)}.", field="format")
    if file_format == "xlsx" and report.rows > exports.XLSX_ROWS:
        raise Refused("too_many_rows", f"A sheet holds {exports.XLSX_ROWS:,} rows. Take it as CSV.", field="format")
    reading.record_download(report, actor=reader, now=clock.now())
    if file_format == "csv":
        return downloads.stored(report.download_name, report.blob, formats.CONTENT_TYPES["csv"])
    return downloads.attachment(
        f"{report.download_stem}.{file_format}", formats.write(report, file_format), formats.CONTENT_TYPES[file_format]
    )


def day_archive(asked: str, reader: User, *, member: str = "", only_end_of_day: bool = False) -> HttpResponseBase:
    """Return the reader's reports of one business date as a zip, and record that they were taken.

    It has them all, unless it is narrowed to the member with this code, or to the end-of-day set.
    """
    try:
        chosen = date.fromisoformat(asked)
    except ValueError as error:
        raise Refused("bad_date", "Give the date as YYYY-MM-DD.", field="date") from error
    rows = access.visible(PublishedReport.objects.filter(business_date=chosen), reader)
    if member:
        rows = rows.filter(member__code=member.upper())
    if only_end_of_day:
        rows = rows.filter(is_end_of_day=True, correction=None)
    reports = list(rows.select_related("member", "blob").order_by("pk"))
    if not reports:
        raise Http404("No report has that date.")
    reading.record_day_download(reports, chosen, actor=reader, now=clock.now())
    parts = [member.upper(), "reports", str(chosen), "EOD" if only_end_of_day else ""]
    filename = "-".join(part for part in parts if part)
    return FileResponse(formats.archive(reports), as_attachment=True, filename=f"{filename}.zip")
