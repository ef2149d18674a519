from django.urls import path

from clearing.fees import views

urlpatterns = [path("", views.ChargeList.as_view(), name="fees")]
