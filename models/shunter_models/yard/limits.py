"""How much one yard may hold. Each is far above what a port needs, and keeps a mistake from exhausting the agent."""

TRAINS = 20_000
HORIZON_DAYS = 400  # between the clock, or the first train, and any other time
DURATION_MINUTES = 7 * 24 * 60
TRAINS_PER_SECOND = 500  # of its time limit, that one load may leave to be planned;
FLEET_TRAINS_PER_SECOND = 150  # in a yard with a fleet;
TRAINS_AT_ANY_LIMIT = 2_000  # but so many are always taken
CAREFUL_DAYS = 15
NAME_LENGTH = 200
TRACKS = 200  # in one area
PLACES = 200  # areas, resources or terminals, each
ROUTES = 8  # of one terminal
MOVES = 12  # in one route
UNITS = 100  # of one resource
BREAKS = 12  # in a day, of one resource
LIGHT_PLACES = 40  # between which one resource's units run light
OUTAGES = 1_000  # capacity changes and closures that have not ended
COST = 10**7
PRIORITY = 100
YEARS = range(2000, 2200)

TRAIN_MEMORY_HOURS = 48  # done and lapsed trains wait this long for late reports
EXPORT_MEMORY_DAYS = 31  # a new import may still take the wagons of an export that is this old
WITHDRAWAL_HOURS = 48
RECENT = 20_000  # entries kept for withdrawal: about two for each event
ID_MEMORY_DAYS = 14
CLOCK_SKEW_MINUTES = 60  # how far `at` may run ahead of a wall clock
