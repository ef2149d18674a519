from django.urls import path

from clearing.takeup import views

urlpatterns = [
    path("", views.ConsentList.as_view(), name="consents"),
    path("settings/", views.SettingList.as_view(), name="take-up"),
    path("settings/<slug:code>/", views.configure, name="take-up-set"),
]
