from django.contrib import admin

from clearing.prices.models import Policy
from portal.admin_announced import Announced
from portal.admin_base import Fixed


@admin.register(Policy)
class PolicyAdmin(Announced, Fixed):
    members_page = "prices"
    effect = "It holds for the prices that are fixed from now on."
