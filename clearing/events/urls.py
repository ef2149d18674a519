from django.urls import path

from clearing.events import views

urlpatterns = [
    path("", views.EventList.as_view(), name="events"),
    path("new/", views.announce_page, name="event-new"),
    path("succession/", views.succession_page, name="succession-new"),
    path("<int:pk>/", views.EventPage.as_view(), name="event"),
    path("<int:pk>/estimate/", views.estimate_page, name="event-estimate"),
    path("<int:pk>/auction/", views.auction_page, name="event-auction"),
    path("<int:pk>/physical/", views.physical_page, name="event-physical"),
    path("<int:pk>/<slug:verb>/", views.take_event_step, name="event-step"),
    path("pairs/", views.PairList.as_view(), name="pairs"),
    path("pairs/<int:pk>/", views.pair_page, name="pair"),
    path("pairs/<int:pk>/notice/", views.notice_page, name="pair-notice"),
    path("pairs/<int:pk>/<slug:verb>/", views.take_pair_step, name="pair-step"),
    path("recouponing/<int:pk>/<slug:verb>/", views.take_recouponing_step, name="recouponing-step"),
]
