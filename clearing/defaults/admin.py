from django.contrib import admin

from clearing.defaults.models import Policy
from portal.admin_base import Fixed

admin.site.register(Policy, Fixed)
