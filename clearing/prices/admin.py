from django.contrib import admin

from clearing.prices.models import Policy
from portal.admin_base import Fixed

admin.site.register(Policy, Fixed)
