from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request

from collateral.files import tax_forms as tax_form_files
from collateral.models import TaxForm
from collateral.serializers.tax_forms import TaxFileBody, TaxFormSerializer, TaxRequestBody
from collateral.services import tax_forms
from portal.api.base import ReadOnlyViewSet
from portal.api.steps import creation, step


class TaxForms(ReadOnlyViewSet):
    queryset = TaxForm.objects.select_related("member")
    serializer_class = TaxFormSerializer

    create = creation(tax_forms.request, "Ask the other side for one. Staff name the `member`.", TaxRequestBody)
    provide = step("provide", tax_forms.provide, "As multipart.", TaxFileBody)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        return tax_form_files.download(self.get_object())
