from django.urls import path

from clearing.market import views

urlpatterns = [
    path("", views.SeriesList.as_view(), name="market"),
    path("carry-forward/", views.carry_page, name="market-carry"),
    path("<int:pk>/", views.SeriesPage.as_view(), name="series"),
]
