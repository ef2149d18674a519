from rest_framework import serializers

from clearing.defaults.models import Agent, Appointment, Seat


class AgentSerializer(serializers.ModelSerializer[Agent]):
    class Meta:
        model = Agent
        fields = "__all__"


class AppointmentSerializer(serializers.ModelSerializer[Appointment]):
    agent = serializers.CharField()
    member = serializers.CharField()

    class Meta:
        model = Appointment
        fields = "__all__"


class SeatSerializer(serializers.ModelSerializer[Seat]):
    user = serializers.CharField()
    status = serializers.CharField()

    class Meta:
        model = Seat
        fields = "__all__"
