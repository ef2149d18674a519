from django.urls import path

from clearing.compression.views import elections, opportunities, runs

urlpatterns = [
    path("elections/", elections.ElectionList.as_view(), name="elections"),
    path("elections/<slug:code>/", elections.election_page, name="election"),
    path("opportunities/", opportunities.OpportunityList.as_view(), name="opportunities"),
    path("opportunities/<slug:code>/", opportunities.submit, name="opportunity-submit"),
    path("preview-netting/", opportunities.preview_netting, name="netting-preview"),
    path("runs/", runs.RunList.as_view(), name="compression-runs"),
    path("runs/<int:pk>/", runs.run_page, name="compression-run"),
    path("runs/<int:pk>/cancel/", runs.cancel, name="compression-cancel"),
    path("runs/<int:pk>/query/", runs.flag, name="compression-query"),
    path("runs/<int:pk>/query/<int:query_id>/", runs.answer, name="compression-answer"),
    path("from-blotter/", runs.from_blotter, name="compress-ticked"),
]
