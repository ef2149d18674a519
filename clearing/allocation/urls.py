from django.urls import path

from clearing.allocation.views import notices, orders, suspension

urlpatterns = [
    path("", orders.OrderList.as_view(), name="allocation"),
    path("orders/<slug:contract_id>/", orders.new_notice, name="allocation-new"),
    path("notices/", notices.AllocationList.as_view(), name="allocation-notices"),
    path("notices/<int:pk>/", notices.notice_page, name="allocation-notice"),
    path("notices/<int:pk>/<slug:verb>/", notices.take_step, name="allocation-notice-step"),
    path("returns/<slug:contract_id>/", notices.new_return, name="allocation-return"),
    path("suspension/", suspension.OpeningList.as_view(), name="suspension-requests"),
    path("suspension/new/", suspension.new_request, name="suspension-new"),
    path("suspension/<int:pk>/", suspension.request_page, name="suspension-request"),
    path("suspension/<int:pk>/<slug:verb>/", suspension.take_step, name="suspension-step"),
]
