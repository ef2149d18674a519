from django.urls import path

from clearing.products import views

urlpatterns = [
    path("", views.ReferenceList.as_view(), name="references"),
    path("<int:pk>/", views.reference_page, name="reference"),
]
