"""A day small enough to work out by hand. One lead serves both terminals: 60 minutes to north, and 30 from south."""

from tests.support.desk import export, import_, layout, move


def two_terminals(**changes):
    routes = {"north": move("push", 60, "lead"), "south": move("pull", 30, "lead")}
    terminals = {name: {"route": [{"area": "station"}, step]} for name, step in routes.items()}
    return layout(tracks=("s1", "s2", "s3"), terminals=terminals) | changes


def small_day(book):
    yard = book(
        two_terminals(),
        export("X1", "08:00", "08:00", "09:30"),
        import_("I1", "09:30", "08:00", "12:00", "south"),
        import_("I2", "14:00", "13:00", "13:30", "south"),
        export("X2", "16:00", "16:00", "17:00"),
        import_("=I3", "20:00", "19:00", "21:00", "south"),
    )
    yard.tell("08:07", "arrival", "X1")  # its push moves to 08:10, and the pull of I1 to 09:10
    yard.ran("X1", "push", "08:12", "09:15")  # which then moves to 09:20
    yard.ran("I1", "pull", "09:20", "09:55")
    yard.tell("10:00", "departure", "I1")
    yard.tell("15:30", "delay", "X2", minutes=40)
    yard.tell("18:00", "suppression", "=I3")
    yard.wait_until("2026-03-03T06:00")
    return yard
