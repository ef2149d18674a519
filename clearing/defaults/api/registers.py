from rest_framework import serializers

from clearing.defaults import bodies, registers
from clearing.defaults.models import Agent, Appointment, Seat
from portal.api.base import ReadOnlyViewSet
from portal.api.steps import creation, step


class AgentSerializer(serializers.ModelSerializer[Agent]):
    class Meta:
        model = Agent
        fields = "__all__"


class Agents(ReadOnlyViewSet):
    queryset = Agent.objects.all()
    serializer_class = AgentSerializer

    create = creation(registers.approve, "Approve an outsourcing agent.", bodies.AgentBody)
    revoke = step("revoke", registers.revoke, "It ends the agent's appointments.")


class AppointmentSerializer(serializers.ModelSerializer[Appointment]):
    agent = serializers.CharField()
    member = serializers.CharField()

    class Meta:
        model = Appointment
        fields = "__all__"


class Appointments(ReadOnlyViewSet):
    queryset = Appointment.objects.select_related("agent", "member")
    serializer_class = AppointmentSerializer

    create = creation(registers.appoint, "An agent acts for at most three members.", bodies.AppointmentBody)
    end = step("end", registers.end_appointment, "The member takes back what it had outsourced.")


class SeatSerializer(serializers.ModelSerializer[Seat]):
    user = serializers.CharField()
    status = serializers.CharField()

    class Meta:
        model = Seat
        fields = "__all__"


class Seats(ReadOnlyViewSet):
    queryset = Seat.objects.select_related("user")
    serializer_class = SeatSerializer

    create = creation(registers.invite, "Invite a user to a default management group.", bodies.SeatBody)
    sign = step("sign", registers.sign, "That user signs the undertaking.")
    end = step("end", registers.end_seat, "The undertaking still binds.")


routes = {"agents": Agents, "appointments": Appointments, "seats": Seats}
