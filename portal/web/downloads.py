from collections.abc import Iterator, Sequence

from django.http import Http404, StreamingHttpResponse
from django.utils.http import content_disposition_header

from portal import exports
from portal.models import Blob


def table(name: str, file_format: str, columns: Sequence[str], rows: exports.Rows) -> StreamingHttpResponse:
    if file_format not in exports.CONTENT_TYPES:
        raise Http404("Tables come as csv or xlsx.")
    content = exports.write(file_format, columns, rows)
    return attachment(f"{name}.{file_format}", content, exports.CONTENT_TYPES[file_format])


def stored(filename: str, blob: Blob, content_type: str = "application/octet-stream") -> StreamingHttpResponse:
    response = attachment(filename, blob.stream(), content_type)
    response["Content-Length"] = blob.size
    return response


def attachment(filename: str, content: Iterator[bytes], content_type: str) -> StreamingHttpResponse:
    disposition = content_disposition_header(True, filename) or "attachment"
    return StreamingHttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})
