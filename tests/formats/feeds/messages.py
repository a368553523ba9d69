"""TAF TSI messages for tests, in the form of the schema's version 3.5."""

NAMESPACE = "http://www.era.europa.eu/schemes/TAFTSI/3.5"
AT = "2026-03-02T07:00:00+01:00"
YARD, ELSEWHERE = "IT12345", "IT777"


def _place(location):
    return f"<CountryCodeISO>{location[:2]}</CountryCodeISO><LocationPrimaryCode>{location[2:]}</LocationPrimaryCode>"


def _optional(name, value):
    return f"<{name}>{value}</{name}>" if value else ""


def _number(train):
    number = _optional("OperationalTrainNumber", train)
    return _optional("OperationalTrainNumberIdentifier", number)


def message(name, code, body, id="m1", at=AT):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<{name} xmlns="{NAMESPACE}">
  <MessageHeader>
    <MessageReference>
      <MessageType>{code}</MessageType><MessageTypeVersion>3.5.2</MessageTypeVersion>
      <MessageIdentifier>{id}</MessageIdentifier><MessageDateTime>{at}</MessageDateTime>
    </MessageReference>
    <Sender>0083</Sender><Recipient>9999</Recipient>
  </MessageHeader>
  {body}
</{name}>
""".encode()


def report(time, location=YARD, movement="01", booked=None, late=None):
    return (
        f"<TrainLocationReport><Location>{_place(location)}</Location>{_optional('LocationDateTime', time)}"
        f"<TrainLocationStatus>{movement}</TrainLocationStatus>{_optional('BookedLocationDateTime', booked)}"
        f"{_optional('TrainDelay', _optional('AgainstBooked', late))}</TrainLocationReport>"
    )


def _running(name, code, train, time, id="m1", at=AT, status=1, reference=None, before="", **fields):
    numbers = _number(train) + _optional("ReferenceOTN", _number(reference))
    body = f"<MessageStatus>{status}</MessageStatus>{numbers}{before}{report(time, **fields)}"
    return message(name, code, body, id, at)


def forecast(train, time, **fields):
    return _running("TrainRunningForecastMessage", 4004, train, time, **fields)


def running(train, time, **fields):
    return _running("TrainRunningInformationMessage", 4005, train, time, **fields)


def interruption(train, time, booked=None, state=1, **header):
    body = (
        f"<MessageStatus>1</MessageStatus>{_number(train)}<InterruptionPoint><Location>{_place(ELSEWHERE)}</Location>"
        f"<Interruption><InterruptionDateTime>{time}</InterruptionDateTime>"
        "<InterruptionDescription>A tree on the line</InterruptionDescription></Interruption>"
        f"{_optional('BookedLocationDateTime', booked)}</InterruptionPoint>"
        f"<TrainRunningInterruptionStatus><TrainInterrupted>{state}</TrainInterrupted></TrainRunningInterruptionStatus>"
    )
    return message("TrainRunningInterruptionMessage", 4006, body, **header)


def forecast_at_location(train, time, booked):
    body = (
        f"<MessageStatus>1</MessageStatus><Location>{_place(YARD)}</Location><TrainAtLocation>"
        f"<TrainLocationStatus>01</TrainLocationStatus>{_number(train)}{_optional('BookedLocationDateTime', booked)}"
        f"{_optional('LocationDateTime', time)}<TrainDelay/></TrainAtLocation>"
    )
    return message("TrainForecastAtReportingLocationMessage", 4003, body)


def soap(payload, call="UICMessage", **flags):
    """A call of the Common Interface."""
    headers = "".join(f"<h:{name}>{str(value).lower()}</h:{name}>" for name, value in flags.items())
    return (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:u="http://uic.cc.org/UICMessage" '
        f'xmlns:h="http://uic.cc.org/UICMessage/Header"><s:Header><h:messageIdentifier>call</h:messageIdentifier>{headers}'
        f"</s:Header><s:Body><u:{call}><message>{payload}</message><encoding>UTF-8</encoding></u:{call}></s:Body>"
        "</s:Envelope>"
    ).encode()


def cancellation(
    train, day, *, start=ELSEWHERE, end=YARD, leaves="", arrives="", bitmap=None, information=None, **header
):
    """`leaves` and `arrives` are times, with or without dates. With `information`, it is a section notification."""

    def booked(time):
        return _optional("BookedLocationDateTime" if "T" in time else "BookedLocationTime", time)

    body = (
        "<AdministrativeContactInformation><Name>Traffic control</Name></AdministrativeContactInformation>"
        f"<MessageStatus>1</MessageStatus>{_optional('TypeOfInformation', information)}<AffectedSection>"
        f"<StartOfSection>{_place(start)}{booked(leaves)}</StartOfSection>"
        f"<EndOfSection>{_place(end)}{booked(arrives)}</EndOfSection>{_number(train)}"
        f"<PlannedCalendar>{_optional('BitmapDays', bitmap)}"
        f"<ValidityPeriod><StartDateTime>{day}T00:00:00</StartDateTime></ValidityPeriod></PlannedCalendar>"
        "</AffectedSection>"
    )
    name, code = ("PathSectionNotificationMessage", 2501) if information else ("PathCanceledMessage", 2001)
    return message(name, code, body, **header)


def path(train, day, *stops, information=22, status=1, bitmap=None, **header):
    """Each stop is a location, a qualifier, a time of day and its offset in days."""
    places = "".join(
        f'<PlannedJourneyLocation>{_place(location)}<TimingAtLocation><Timing TimingQualifierCode="{qualifier}">'
        f"<Time>{time}:00</Time><Offset>{offset}</Offset></Timing></TimingAtLocation>"
        f"{_optional('OperationalTrainNumber', train if k == 0 else None)}</PlannedJourneyLocation>"
        for k, (location, qualifier, time, offset) in enumerate(stops)
    )
    body = (
        f"<MessageStatus>{status}</MessageStatus><TypeOfRequest>3</TypeOfRequest>"
        f"<TypeOfInformation>{information}</TypeOfInformation><PathInformation>{places}"
        f"<PlannedCalendar>{_optional('BitmapDays', bitmap)}"
        f"<ValidityPeriod><StartDateTime>{day}T00:00:00</StartDateTime></ValidityPeriod></PlannedCalendar>"
        "</PathInformation>"
    )
    return message("PathDetailsMessage", 2003, body, **header)
