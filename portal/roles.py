from django.db import models


class Role(models.TextChoices):
    VIEWER = "viewer", "Member viewer"
    INPUTTER = "inputter", "Member inputter"
    AUTHORISER = "authoriser", "Member authoriser"
    MEMBER_ADMIN = "member_admin", "Member administrator"
    SOURCE = "source", "Trade source"
    EXECUTOR = "executor", "Executing party"
    TREASURY = "treasury", "Treasury"
    OPERATIONS = "operations", "Operations"
    RISK = "risk", "Risk"
    ADMIN = "admin", "Admin"


INSTRUCTORS = (Role.INPUTTER, Role.AUTHORISER)
MEMBERS = (Role.VIEWER, *INSTRUCTORS, Role.MEMBER_ADMIN)
STAFF = (Role.TREASURY, Role.OPERATIONS, Role.RISK, Role.ADMIN)
BOOKS = (*MEMBERS, *STAFF)  # Those who may look at books: their own, or all.
EVERYONE = tuple(Role)
