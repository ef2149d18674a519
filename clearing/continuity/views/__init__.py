from clearing.continuity.views import corrections, holidays, incidents, notices, tax

urlpatterns = [
    *notices.urlpatterns,
    *incidents.urlpatterns,
    *tax.urlpatterns,
    *corrections.urlpatterns,
    *holidays.urlpatterns,
]
