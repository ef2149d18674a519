from django.urls import path

from clearing.allocation.views import notices, orders, parts, splits, suspension

urlpatterns = [
    path("", orders.OrderList.as_view(), name="allocation"),
    path("orders/<slug:contract_id>/", orders.new_notice, name="allocation-new"),
    path("orders/<slug:contract_id>/parts/", parts.edit, name="allocation-parts"),
    path("orders/<slug:contract_id>/remainder/", parts.remainder, name="allocation-remainder"),
    path("orders/<slug:contract_id>/clients/", parts.find_clients, name="allocation-clients"),
    path("orders/<slug:contract_id>/save-split/", splits.save_typed, name="allocation-split-save"),
    path("splits/", splits.SplitList.as_view(), name="allocation-splits"),
    path("splits/<int:pk>/", splits.split_page, name="allocation-split"),
    path("splits/<int:pk>/delete/", splits.delete, name="allocation-split-delete"),
    path("notices/", notices.AllocationList.as_view(), name="allocation-notices"),
    path("notices/<int:pk>/", notices.notice_page, name="allocation-notice"),
    path("notices/<int:pk>/<slug:verb>/", notices.take_step, name="allocation-notice-step"),
    path("returns/<slug:contract_id>/", notices.new_return, name="allocation-return"),
    path("suspension/", suspension.OpeningList.as_view(), name="suspension-requests"),
    path("suspension/new/", suspension.new_request, name="suspension-new"),
    path("suspension/<int:pk>/", suspension.request_page, name="suspension-request"),
    path("suspension/<int:pk>/<slug:verb>/", suspension.take_step, name="suspension-step"),
]
