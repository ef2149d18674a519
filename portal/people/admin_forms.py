"""The house admin's forms for users."""

from typing import Any

from django.contrib.auth.forms import AdminPasswordChangeForm, AdminUserCreationForm

from portal.models.users import LAST_ADMIN


class NewUserForm(AdminUserCreationForm):
    """A user who is given no password is invited, and chooses its own by a link."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["password1"].help_text = "Leave both empty to let the user choose one, by a one-time link."

    def clean(self) -> dict[str, Any] | None:
        if not self.data.get("password1") and not self.data.get("password2"):
            self.cleaned_data["usable_password"] = "false"
        return super().clean()


class SetPasswordForm(AdminPasswordChangeForm):
    def clean(self) -> dict[str, Any] | None:
        cleaned = super().clean()
        is_removal = "usable_password" in self.fields and not self.cleaned_data["set_usable_password"]
        if is_removal and self.user.is_last_admin():
            self.add_error("usable_password", f"{LAST_ADMIN}, so it keeps its password.")
        return cleaned
