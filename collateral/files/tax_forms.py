"""The file that was provided for a tax form."""

from django.http import Http404
from django.http.response import HttpResponseBase

from collateral.models import TaxForm
from portal.web import downloads


def download(form: TaxForm) -> HttpResponseBase:
    """Return the form's file as a download, or answer 404 if it has not been provided."""
    if form.blob is None:
        raise Http404("It has not been provided yet.")
    return downloads.stored(f"tax-form-{form.pk}.{form.extension}", form.blob)
