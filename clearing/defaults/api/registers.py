from clearing.defaults.models import Agent, Appointment, Seat
from clearing.defaults.serializers import requests
from clearing.defaults.serializers.registers import AgentSerializer, AppointmentSerializer, SeatSerializer
from clearing.defaults.services import registers
from portal.api.base import ReadOnlyViewSet
from portal.api.steps import creation, step


class Agents(ReadOnlyViewSet):
    queryset = Agent.objects.all()
    serializer_class = AgentSerializer

    create = creation(registers.approve_agent, "Approve an outsourcing agent.", requests.AgentBody)
    revoke = step("revoke", registers.revoke_agent, "It ends the agent's appointments.")


class Appointments(ReadOnlyViewSet):
    queryset = Appointment.objects.select_related("agent", "member")
    serializer_class = AppointmentSerializer

    create = creation(registers.appoint, "An agent acts for at most three members.", requests.AppointmentBody)
    end = step("end", registers.end_appointment, "The member takes back what it had outsourced.")


class Seats(ReadOnlyViewSet):
    queryset = Seat.objects.select_related("user")
    serializer_class = SeatSerializer

    create = creation(registers.invite, "Invite a user to a default management group.", requests.SeatBody)
    sign = step("sign", registers.sign, "That user signs the undertaking.")
    end = step("end", registers.end_seat, "The undertaking still binds.")


routes = {"agents": Agents, "appointments": Appointments, "seats": Seats}
