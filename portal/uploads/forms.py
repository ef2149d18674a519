from typing import Any

from django import forms

from portal.models import Upload

PARTY = "party:"


class UploadForm(forms.Form):
    file = forms.FileField(allow_empty_file=True, max_length=255)


class AnswersForm(forms.Form):
    """A field for each question that a preview put."""

    def __init__(self, upload: Upload, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.option_of = {}
        for number, question in enumerate(upload.questions):
            choices = [tuple(choice) for choice in question["choices"]]
            is_party = question["option"].startswith(PARTY)
            self.option_of[f"answer_{number}"] = question["option"]
            self.fields[f"answer_{number}"] = forms.ChoiceField(
                label=question["prompt"],
                choices=[("", "Choose an account"), *choices] if is_party else choices,
                widget=forms.Select if is_party else forms.RadioSelect,
            )

    def options(self) -> dict[str, Any]:
        answers = {self.option_of[name]: answer for name, answer in self.cleaned_data.items()}
        parties = {
            option.removeprefix(PARTY): answers.pop(option) for option in list(answers) if option.startswith(PARTY)
        }
        return answers | {"parties": parties}
