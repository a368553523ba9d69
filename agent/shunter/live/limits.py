"""How much the agent takes in and keeps, so that neither a mistake nor old age exhausts it."""

WAITING_EVENTS = 10_000  # of one yard
TRIAL_EVENTS = 1_000  # in one what-if
WAITING_TRIALS = 16  # what-ifs and slot searches, of all yards together
TRIAL_SECONDS = 60  # for each, beyond the time limit of a revision
WAITING_REVIEWS = 8  # reports and incidents, of all yards together
HISTORY_PAGE = 1_000  # events
YARDS = 1_000
SUBSCRIBERS = 1_000
STALLED_SECONDS = 60  # a subscriber that reads nothing for this long is cut off
RECENT_PLANS = 500  # of one yard, and fewer if together they would pass
RECENT_PLAN_BYTES = 16 * 2**20  # compressed
WORKER_PLAN_BYTES = 512 * 2**20  # on Kafka, shared equally by the yards that a worker owns or is asked about
