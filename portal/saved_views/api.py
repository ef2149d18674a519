from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import ReadOnlyViewSet, validated_fields
from portal.models import SavedView
from portal.saved_views import services


class SavedViewSerializer(serializers.ModelSerializer[SavedView]):
    address = serializers.CharField(read_only=True, help_text="The page that shows the view.")

    class Meta:
        model = SavedView
        fields = ("id", "list", "name", "query", "address")


class SavedViews(ReadOnlyViewSet):
    """The caller's own named views of lists."""

    queryset = SavedView.objects.all()
    serializer_class = SavedViewSerializer
    filterset_fields = ("list",)

    def create(self, request: Request) -> Response:
        """Save a view. It replaces any of the same list and name."""
        sent = validated_fields(SavedViewSerializer, request)
        view = services.save(
            list_name=sent["list"], name=sent["name"], query=sent.get("query", ""), actor=self.user, now=clock.now()
        )
        return self.answer(view, 201)

    def destroy(self, request: Request, pk: str) -> Response:
        services.delete(int(pk), actor=self.user, now=clock.now())
        return Response(status=204)


routes = {"saved-views": SavedViews}
