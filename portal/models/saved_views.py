from django.db import models
from django.urls import reverse

from portal.models.users import User
from portal.scopes import Scope


class SavedView(models.Model):
    """One user's named choice of a list's filters, order and columns."""

    user = models.ForeignKey(User, models.CASCADE, related_name="saved_views")
    list = models.CharField(max_length=60, help_text="The list's name, such as `contracts` or `trades`.")
    name = models.CharField(max_length=60)
    query = models.CharField(max_length=2000, blank=True, help_text="What follows `?` in the list's address.")

    scope = Scope(user="user", staff=())

    class Meta:
        constraints = [models.UniqueConstraint(name="one_saved_view_of_a_name", fields=["user", "list", "name"])]

    def __str__(self) -> str:
        return self.name

    @property
    def address(self) -> str:
        return f"{reverse(self.list)}?{self.query}".removesuffix("?")
