from portal.models.audit import AuditEntry, AuditLink
from portal.models.blobs import Blob, BlobChunk
from portal.models.holidays import HolidayChange
from portal.models.house import Extension, House, Service, SpecialDay
from portal.models.jobs import Heartbeat, Job
from portal.models.members import Account, Client, Desk, Member
from portal.models.notices import Notice
from portal.models.requests import AnsweredRequest, RequestCount
from portal.models.saved_views import SavedView
from portal.models.uploads import Upload
from portal.models.users import Promotion, User

__all__ = [
    "Account",
    "AnsweredRequest",
    "AuditEntry",
    "AuditLink",
    "Blob",
    "BlobChunk",
    "Client",
    "Desk",
    "Extension",
    "Heartbeat",
    "HolidayChange",
    "House",
    "Job",
    "Member",
    "Notice",
    "Promotion",
    "RequestCount",
    "SavedView",
    "Service",
    "SpecialDay",
    "Upload",
    "User",
]
