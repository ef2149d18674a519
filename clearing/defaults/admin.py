from django.contrib import admin

from clearing.defaults.models import Policy
from portal.admin_announced import Announced
from portal.admin_base import Fixed


@admin.register(Policy)
class PolicyAdmin(Announced, Fixed):
    members_page = "fund"
    effect = "It holds from the next sizing of a default fund, and for defaults from now on."
