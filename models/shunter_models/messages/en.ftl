### What shunter tells its users, in English. The syntax is Fluent's: https://projectfluent.org/fluent/guide/
### Each name is a public code. Its wording may change; its meaning and its arguments may not.
###
### An argument that is a message arrives as its sentence, a boolean as `true` or `false`, and null as nothing.
### A sentence refers to no other by name. These functions word the other kinds of argument:
###
###   TIME($start)             08:20
###   TIME($start, $today)     the same, but Mon 02 Mar 08:20 if $today, a date or a time, is on another day
###   DURATION($minutes)       1 h 20 min
###   LIST($trains)            1, 2 and 3
###   LIST($trains, most: 3)   1, 2 and 5 others
###   JOIN($causes, " or ")    the items, with that between them; it takes `most` too
###   QUOTED($name)            'north', escaped and at most 60 characters long; with `whole: 1`, of any length
###   GIVEN($value)            the value and a space, or nothing for null
###   COUNT($trains)           the length of a list; otherwise 0 for null, and 1 for anything else
###   NUMBER($limit, useGrouping: 1)   20,000
###   MINUTE($clock)           2026-03-02T08:20
###   FORM($resource)          `other` for a name that is a plural, such as teams; otherwise `one`


## What the functions need

# A date pattern of Unicode's CLDR.
day_and_time = EEE dd MMM HH:mm
duration = { $hours ->
    [0] { $minutes } min
   *[other] { $minutes ->
        [0] { $hours } h
       *[other] { $hours } h { $minutes } min
    }
}
# Puts a message's `field`, if it has one, before its sentence.
in_field = { $name }: { $problem }
list_and = { $first } and { $last }
list_others = { $count ->
    [one] { $count } other
   *[other] { $count } others
}


## Refusals and notes
##
## `$value` is what the sender wrote, as text that is quoted and cut short already. `$hint` says what would be right.

several = { JOIN($messages, "; ") }
in_row = train { $train }: { $problem }
did_you_mean = did you mean { QUOTED($name, whole: 1) }?
did_you_mean_train = did you mean { QUOTED($train, whole: 1) }?
none_to_choose = there are none
one_of = must be one of { JOIN($names, ", ") }{ $more ->
    [0] {""}
   *[other] {" "}and { $more } more
}
one_of_trains = must be one of { JOIN($trains, ", ") }{ $more ->
    [0] {""}
   *[other] {" "}and { $more } more
}

## Refusals: a value of the wrong form

# A fault for which there is no code of its own. `$text` is English.
bad_input = { GIVEN($value) }{ $text }
missing = is missing
unknown_key = { COUNT($hint) ->
    [0] is not a known key
   *[other] is not a known key; { $hint }
}
wrong_type = { GIVEN($value) }must be { $expected ->
    [string] text
    [bool] true or false
    [dict] an object, with names and values
    [tuple] a list
    [int] a whole number
   *[float] a valid number
}
not_an_object = { GIVEN($value) }must be an object, with names and values
not_finite = { GIVEN($value) }must be a finite number
# `$unit` is `minutes`, `metres` or null. `$days` is the same limit in days, where it is a whole number of them.
out_of_range = { GIVEN($value) }must be { $bound ->
    [gt] greater than
    [ge] at least
    [lt] less than
   *[le] at most
} { NUMBER($limit, useGrouping: 1) }{ $unit ->
    [minutes] {" "}minutes
    [metres] {" "}m
   *[other] {""}
}{ COUNT($days) ->
    [0] {""}
   *[other] , which is { $days ->
        [one] a day
       *[other] { $days } days
    }
}
wrong_length = { $bound ->
    [min_length] must not be empty
   *[max_length] { GIVEN($value) }is too long; the limit is { $limit } characters
}
# `$of` is the key that holds them.
wrong_count = has too { $bound ->
    [min_length] few
   *[max_length] many
} { $of ->
    [timetable] trains
    [trains] trains
    [tracks] tracks
    [tracks_m] tracks
    [areas] areas
    [resources] resources
    [terminals] terminals
    [units] units
    [shifts] shifts
    [routes] routes
    [route] moves and areas
    [yards] yards
   *[other] entries
}; { $bound ->
    [min_length] it needs at least
   *[max_length] the limit is
} { NUMBER($limit, useGrouping: 1) }{ COUNT($count) ->
    [0] {""}
   *[other] , and it has { $count }
}
not_a_choice = { COUNT($others) ->
    [0] { GIVEN($value) }must be { $last }
   *[other] { GIVEN($value) }must be { $others } or { $last }
}
not_a_number = { GIVEN($value) }must be a number
not_a_date = { GIVEN($value) }must be a date, such as 2026-03-02
not_a_time = { GIVEN($value) }must be an ISO 8601 date and time, such as 2026-03-02T08:20
no_such_time = { GIVEN($value) }must be a date and time that exist, such as 2026-03-02T08:20
outside_years = { GIVEN($value) }must lie in the years { $first } to { $last }
control_characters = { GIVEN($value) }must not contain control characters
must_not_be_before = { QUOTED($time) } must not be before { QUOTED($earliest) }
must_be_within = { QUOTED($time) } must be within { $days } days of { QUOTED($of) }
not_an_event = { $value } is not an event; must be a JSON object
type_missing = is missing; { $hint }
delay_incomplete = a delay must have either `time` or `minutes`
window_incomplete = a window must have `open`, `close` or both
reopening_incomplete = a reopening must have either `track` or `unit`
pin_incomplete = a pin must have `move` and `start`, or `area` and `track`, or `move` and `unit`

## Refusals: a name that the yard does not know

unknown = { $value } is unknown; { $hint }
not_a_move = { $value } is not a move; { $hint }
not_a_terminal = { $value } is not a terminal; { $hint }
not_an_area = { $value } is not an area; { $hint }
not_a_track = { $value } is not a track; { $hint }
not_a_resource = { $value } is not a resource; { $hint }
not_a_resource_with_units = { $value } is not a resource with units here; { $hint }
not_a_unit = { $value } is not a unit; { $hint }
not_a_unit_of_move = { $value } is not a unit of that move; { $hint }
not_its_move = { $value } is not a move of that terminal; { $hint }
not_its_track = { $value } is not a track of { $area }; { $hint }
not_its_unit = { $value } is not a unit of that resource; { $hint }
not_its_place = { $value } is no place that { $unit } can reach; { $hint }
unit_has_no_place = { $unit } has no place, as { $resource } has no `light_minutes`
place_of_a_track = is only for a `unit`; a track stays where it is
light_run_to_come = { MINUTE($time) } is still to come; must not be after the clock, { TIME($clock, $time) }
not_in_area = { $value } is not in { $area }; { $hint }
not_on_its_way = { $value } is not on the way of { $train }; { $hint }
not_a_move_of_train = { $value } is not a move of train { $train }; { $hint }
track_in_terminal = { $move } leaves { $train } in its terminal, whose tracks have no names; leave the track out
not_for_handling = is only for a move; leave it out for handling
not_an_arrival_track = { $value } is no track to arrive on; { $hint }
not_an_export = { QUOTED($train) } is not an export; { $hint }
not_a_train = { QUOTED($train) } is not a train of this yard
unknown_train = { QUOTED($train) } is not a train of this yard; { $hint }
not_timetabled = train { $train } is not timetabled on { $day }; { $hint }
run_in_doubt = { QUOTED($train) } could be any of { JOIN($trains, ", ") }; give one of these ids, or the `day`
unit_in_doubt = is missing; { QUOTED($unit) } is a unit of { JOIN($resources, " and of ") }
wrong_direction = { $direction ->
    [export] 'import' must be export, as { $train } is one
   *[import] 'export' must be import, as { $train } is one
}
no_handling = { COUNT($import_train) ->
    [0] train { $train } has no handling; only an import that waits for an export has
   *[other] train { $train } has no handling; name the import, { $import_train }
}

## Refusals: the yard and its clock

yard_missing = is missing; an event is a JSON object that names it, or has its id as the record's key
yard_not_loaded = { $value } is not a yard of this agent; load it first
another_yard = { QUOTED($given) } is another yard; must be { QUOTED($yard, whole: 1) }
too_many_yards = { QUOTED($yard) } would be one too many; the limit is { $limit }
at_missing = is missing; events set this yard's clock, so each must say when it became known
at_in_future = { QUOTED($time) } is in the future; must be near the clock, { MINUTE($clock) }, or left out
at_too_old = { QUOTED($time) } is too old; must be within { $days } days of the clock, { MINUTE($clock) }
beyond_horizon = '{ MINUTE($time) }' must be within { $days } days of { MINUTE($centre) }
agent_failed = the agent failed on this event; its log has the details

## Refusals: facts and forecasts

import_cannot_arrive = { QUOTED($train) } is an import; only an export arrives
export_cannot_depart = { QUOTED($train) } is an export; only an import departs
already_reported = { $fact ->
    [arrival] the arrival of { $train }
    [departure] the departure of { $train }
    [started] that { $train } started { $move }
   *[finished] that { $train } finished { $move }
} is already reported; add "correction": true to replace that report
fact_in_future = { QUOTED($time) } is still to come; must not be after the clock, { TIME($clock, $today) }
off_its_route = { QUOTED($name) } is on no route with { $move }, which { $train } is reported to make; if that was wrong, add "correction": true
facts_out_of_order = { $train } cannot have { $second } by { TIME($second_by, $today) } if it { $first } only by { TIME($first_by, $today) }; correct the wrong report
# `$first` and `$second` of facts_out_of_order.
fact = { $fact ->
    [arrival] arrived
    [departure] departed
    [handled] had its wagons handled
    [started] started { $move }
   *[finished] finished { $move }
}
too_late_to_delay = { QUOTED($train) } has { $direction ->
    [export] arrived
   *[import] departed
}; a report with `correction` can change when
too_late_to_hold_up = { QUOTED($train) } has { $direction ->
    [export] arrived
   *[import] departed
}; nothing holds it up

## Refusals: cancelling, renumbering and redirecting

train_is_cancelled = { QUOTED($train) } is cancelled; if it runs after all, send a `reinstatement` first
too_late_to_cancel = { QUOTED($train) } has { $direction ->
    [export] arrived
   *[import] departed
}; only a train that is still to come can be cancelled
assumed_to_have_left = { QUOTED($train) } has left its terminal, going by the plan; if it has, report that it `started`, and if not, send a `window` that opens later; then cancel it
not_cancelled = { QUOTED($train) } is not cancelled
not_cancelled_on_day = { QUOTED($train) } is not cancelled on { $day }
terminal_gone = { QUOTED($train) } was for terminal { $terminal }, which is gone
day_too_far = { $day } must not be after { $last }
too_many_cancellations = the yard has { $limit } cancellations of runs to come, which is the limit
number_blank = { QUOTED($train) } must be a train number
number_is_an_id = { QUOTED($train) } is the id of another run; must be a train number
number_in_use = { QUOTED($train) } is in use on { $day }, by { $other_train }; must be a free number
too_late_to_redirect = { COUNT($area) ->
    [0] { QUOTED($terminal) } comes too late: { $train } has begun its moves for { $old }
   *[other] { QUOTED($terminal) } comes too late: { $train } stands in { $area }
}

## Refusals: outages

until_too_soon = { QUOTED($until) } must be after `from`, { QUOTED($start) }
too_many_outages = the yard has { $limit } capacity changes and closures, which is the limit
not_closed = { COUNT($train) ->
    [0] { QUOTED($track) } is not closed
   *[other] { QUOTED($track) } holds the wagons of { $train }, until its `departure`, and is not closed
} at { TIME($time, $today) }{ COUNT($later) ->
    [0] {""}
   *[other] , but from { TIME($later, $today) }; to call that off, give it as `from`
}
not_out_of_service = { QUOTED($unit) } is not out of service at { TIME($time, $today) }{ COUNT($later) ->
    [0] {""}
   *[other] , but from { TIME($later, $today) }; to call that off, give it as `from`
}

## Refusals: pins

pin_on_lapsed = { QUOTED($train) } has lapsed; nothing is to plan
pin_on_done = { QUOTED($train) } is done; nothing is to plan
pin_on_past_move = { $train } { $move } is over; only a move that is to come or running takes a unit
not_pinned = { COUNT($name) ->
    [0] { QUOTED($train) }
   *[other] { QUOTED($name) }
} is not pinned; { COUNT($pins) ->
    [0] { $train } has no pins
   *[other] its pins are on { JOIN($pins, ", ") }
}
pin_cannot_hold = { QUOTED($to) } cannot hold: { $why }
pin_dropped = the pin of { $train } { $step } to { COUNT($time) ->
    [0] { $to }
   *[other] { TIME($time, $today) }
} is dropped: { $why }
pin_lapsed = { $train } has lapsed
pin_no_route = { $train } has no route that it fits and that agrees with the pins
pin_track_entered = { $train } has already entered { $track }
pin_track_gone = { $area } has no track { $track }
pin_track_short = { $track } is too short for { $train }, which is { $length_m } m long
pin_move_began = { $train } { $move } began at { TIME($time, $today) }
pin_too_soon = { $past ->
    [true] that time has passed, and { $train }
   *[false] { $train }
} cannot start { $move } before { COUNT($time) ->
    [0] its handling can end
   *[other] { TIME($time, $today) }
}

## Refusals: withdrawals

not_an_accepted_event = { $value } is not an event that this yard has accepted; { $hint }
withdrawal_of_load = { QUOTED($event) } is a load, which cannot be withdrawn; load the right files instead
withdrawal_too_old = { QUOTED($event) } is too old; must be of the last { $hours } hours
withdrawal_forgotten = { QUOTED($event) } cannot be withdrawn, as too many events have come since; send what is true in its place
withdrawal_before_upgrade = { QUOTED($event) } cannot be withdrawn, as it was accepted before shunter was upgraded; send what is true in its place
withdrawal_overtaken = { QUOTED($event) } cannot be withdrawn: too much has come since
already_withdrawn = { QUOTED($event) } is already withdrawn, by { $by }; to have it back, withdraw that
withdrawal_relied_on = { QUOTED($event) } cannot be withdrawn while these rest on it: { JOIN($events, ", ") }; withdraw them first, the latest first ({ $first } would be refused: { $why })
a_load = a load
withdrawal_of_needed_export = train { $train } cannot be taken back while { JOIN($import_trains, ", ") } { COUNT($import_trains) ->
    [one] takes
   *[other] take
} its wagons

## Refusals: new trains and timetables

id_in_use = { COUNT($other_train) ->
    [0] { QUOTED($train) } is in use
   *[other] { QUOTED($train) } is in use, as { QUOTED($other_train) }
}; an extraordinary train needs an id of its own
listed_twice = { QUOTED($train) } is listed twice at { QUOTED($time) }
too_many_trains = the yard would have { $count } trains; the limit is { $limit }
too_many_to_plan = would leave { $count } trains to plan, and { $seconds } s is time for { $most }; load a shorter period, or give --first-time-limit { $needed }
after_on_export = { QUOTED($after_train) } is given for an export; only an import is formed after another
export_elsewhere = { QUOTED($train) } goes to terminal { $terminal }; must go to { $wanted }
no_such_route = { $route } must be from 1 to { $routes }, the routes of terminal { $terminal }
cell_empty = is empty; every row needs a value

## Refusals: layouts

load_sent_elsewhere = { $value } must be { QUOTED($yard) }, where it was sent
must_stay = { $value } must stay { $old } in a live yard; load it under a new id instead
layout_strands = it strands { COUNT($stranded) ->
    [one] train
   *[other] trains
} { JOIN($stranded, ", ") }{ $more ->
    [0] {""}
   *[other] {" "}and { $more } more
}
stranded_train = { $train } ({ $why })
stranded_terminal = its terminal { $terminal } is gone
stranded_route = no route goes on from where it is
stranded_track = it stands on { $track }, which is gone
stranded_length = no track is long enough for its { $length_m } m
not_a_time_of_day = { $value } must be a time of day such as "06:00"
not_a_zone = { $value } must be an IANA time zone such as "Europe/Rome"
slot_does_not_divide_hour = { $value } must divide 60
id_unfit_for_urls = { $value } must not contain a slash or be only dots, as it is part of URLs
route_or_routes = { GIVEN($value) }must have either `route` or `routes`
route_out_of_order = must go area, move, area, move, from the station, and end with a move
twice_in_route = { $step ->
    [area] { $value } comes twice; a route takes each area once
   *[move] { $value } comes twice; a route takes each move once
}
move_named_handling = { $value } is kept for the work in a terminal; name the move otherwise
resource_named_as_area = { $value } is the name of an area too; each needs its own
track_twice = { $value } names two tracks; each needs its own name
unit_twice = { $value } comes twice; each unit needs its own name
capacity_above_units = { $value } must be at most { $units }, the number of its units
needs_units = needs `units`: the names of the teams or locomotives that it is about
base_missing = is missing; name the place where each unit is until something says otherwise
base_without_places = { $value } needs `light_minutes`, which says how long a unit takes from there to the other places
not_a_place = { $value } is neither an area nor a terminal; { $hint }
place_named_twice = { $value } is the name of an area too; where units run light, each place needs its own
place_unreachable = has no way from { $base } to { $place }, where { $move } needs a unit; give the minutes from a place that has one
light_run_to_itself = goes from a place to itself; leave it out
too_many_places = names { $count } places; the limit is { $limit }
rides_a_rider = { $value } rides a resource itself; name the locomotives
ridden_twice = { $value } is ridden by { $other } already; make one resource of the whole crew
not_for_a_rider = is not for a resource that rides another; give it for { $fleet }
breaks_of_the_ridden = belong to { $crews }, which ride these units; a locomotive stands while its crew has a break
rider_used_alone = { $value } must be used by { $move } too, since that uses { $crews }
handling_uses_fleet = { $value } has places, crews or breaks, so handling cannot use it; give the terminal a resource of its own
break_too_long = { $value } minutes do not fit between { $opens } and { $until }, on a grid of { DURATION($slot_minutes) }
breaks_overlap = overlaps the hours of another break; each needs its own
toml_not_a_table = { GIVEN($value) }must be a table
toml_not_a_list = { GIVEN($value) }must be a list in [ ]

## Refusals: who may send what

role_too_low = { QUOTED($type) } needs the role { $needed }, and { $user } has the role { $role }
not_own_event = { $value } was not sent by { $user }, who may withdraw only their own
only_handling = { $value } needs the role dispatcher; a terminal forecasts only its handling
not_own_terminal = { QUOTED($train) } is served at { JOIN($terminals, ", ") }, and { $user } reports only for { JOIN($own, ", ") }
one_forbidden = event { $place }, { $why }; none of them was taken

## Refusals: a request or a record that cannot be opened. `$fault` is the parser's own English.

record_empty = the value is empty; must be { $taf ->
    [true] TAF TSI XML
   *[false] an event in JSON, or an array
}
record_too_large = it would write { $bytes } bytes to { $topic }, which takes { $limit }; raise that topic's { $setting }, and send it again
schema_registry_not_json = the value has a schema's id, as from Schema Registry, but is not JSON; use its JSON Schema serializer, not Avro or Protobuf
too_many_events = the array has { $count } events; the limit is { $limit }
not_json = not JSON: { $fault } at line { $line }, column { $column }
json_not_utf8 = not JSON: byte { $byte } is not UTF-8
json_too_large = the message has { $bytes } bytes; the limit is { $limit }
json_too_deep = the JSON is nested more than { $limit } deep; events are flat objects
json_number_too_long = the JSON holds a number with thousands of digits
not_xml = not XML: { $fault }
xml_encoding = not XML: the bytes are not { $value }; declare the encoding, or send UTF-8
xml_doctype = the XML has a DOCTYPE; entities and external references are not allowed
xml_too_large = the XML is too large; the limit is { $megabytes } MB
xml_too_many_elements = the XML is too large; the limit is { NUMBER($limit, useGrouping: 1) } elements, { $depth } deep
cloud_event_version = { $value } must be '1.0'
cloud_event_attribute = { COUNT($value) ->
    [0] is missing
   *[other] { $value } must be text
}; a CloudEvent has an id, a source and a type
cloud_event_base64 = { $value } must be JSON in base64
cloud_event_data = { $value } must be a JSON object with the event's fields

## Stored data, backups, and removing a yard. `$cause` is the system's own English.

data_damaged = { $path }: cannot be read ({ $cause }); restore it from a backup, or give another --data
data_empty = { $path }: is empty or missing, though an agent has used this folder; restore it from a backup, or give another --data to start afresh
data_not_written = the agent cannot write to its data: { $cause }
data_being_repaired = the agent has found damage in its data, and is repairing it; ask again
yard_not_rebuilt = { $path }: the state of yard { $yard } is damaged, and the journal cannot rebuild it; restore a backup, or give another --data and load the yards again
repair_not_written = { $path }: is damaged, and its repair cannot be written ({ $cause }); that needs room for three copies of the file
journal_has_gap = the journal has lost part of revision { $revision }; choose a period that ends before it, or begins on a later day
backup_no_data = { $path }: does not exist; give the agent's --data. An agent on Kafka keeps its data there, so copy its topics
backup_exists = { $path }: exists already, and a backup replaces nothing; name a new folder
backup_failed = { $path }: no backup was made ({ $cause })
backup_damaged = { $path }: is damaged ({ $cause }), so no backup was made; restart the agent, which repairs what it can
backup_yard = { $yard } at revision { $revision }
backup_made = { $path } is written and checked. It has { COUNT($yards) ->
    [0] no yard
   *[other] { LIST($yards, most: 12) }
}.
backup_access = { $users ->
    [true] It has the users, and an agent that is started on it lets them in.
   *[false] It has no users, as the agent has no file of them.
}{ COUNT($settings) ->
    [0] { $users ->
        [true] {""}
       *[false] {" "}Like that agent, a restored one is open to anyone on its machine.
    }
   *[other] {" "}It does not have { LIST($settings) }, which a restored agent must be given again.
}
backup_access_unknown = It has no users or tokens, as this data does not say how its agent was guarded. Set SHUNTER_USERS and back up again, or a restored agent is open to anyone on its machine.
backup_subscriptions = It has no subscriptions, as the agent stores none: subscribers connect again by themselves.
backup_unguarded = this backup is of an agent that had { LIST($settings) }; set that again, or delete { $note } to leave the yards open to anyone on this machine
removal_unconfirmed = must be { QUOTED($yard, whole: 1) }, to show that the yard, its plans and its journal are meant to go for good
yard_removed = { $yard } is removed, with its plans and its journal

## Refusals: signing in. `$found` and `$client` are quoted already.

token_wrong = the token is missing or wrong; send it as 'Authorization: Bearer TOKEN'
sign_on_algorithm = the JWT's algorithm must be one of { JOIN($algorithms, ", ") }
sign_on_unknown_key = the JWT does not name one of the issuer's keys for its algorithm
sign_on_invalid = the JWT { $fault ->
    [expired] has expired
    [early] is not valid yet
    [issuer] is from another issuer
    [signature] has a wrong signature
    [claims] lacks one of the claims iss, sub, aud and exp
    [subject] has an empty claim 'sub'
    [key] is signed with a key that is too weak, or unfit for its algorithm
   *[unreadable] cannot be read
}
sign_on_audience = the JWT is for another audience ({ COUNT($found) ->
    [0] none
   *[other] { LIST($found) }
}) than { QUOTED($wanted) }{ COUNT($client) ->
    [0] {""}
   *[other] ; to take those of its client, add { $client } to SHUNTER_OIDC_CLIENTS
}
sign_on_not_names = the JWT's claim { QUOTED($claim) } must be a name or a list of names
sign_on_no_claim = the JWT gives no role in this agent, as it has no values in { QUOTED($claim) }; its claims are { LIST($claims) }. Check SHUNTER_OIDC_ROLE_CLAIM, and which token the proxy passes on
sign_on_no_role = the JWT's claim { QUOTED($claim) } gives no role in this agent; it has { JOIN($found, ", ") }{ $more ->
    [0] {""}
   *[other] {" "}and { $more } more
}, which SHUNTER_OIDC_ROLES does not list
sign_on_no_terminal = the JWT's claim { QUOTED($claim) } names no terminal
sign_on_overage = the issuer has left { QUOTED($claim) } out of the JWT, as this person has too many; use app roles, or have it send only the groups that are assigned to this application

## Settings for Kafka

oauth_source = OAUTHBEARER needs either SHUNTER_KAFKA_OAUTH_TOKEN_URL or SHUNTER_KAFKA_OAUTH_TOKEN_FILE
oauth_url = must be an https address, with no name or password in it
oauth_extensions = { $value } must be NAME=VALUE, or several with commas between

## Refusals: TAF TSI

taf_no_message = the XML holds no TAF TSI message; must have one such as TrainRunningForecastMessage
taf_too_many_reports = the XML has too many reports; the limit is { NUMBER($limit, useGrouping: 1) }
taf_encrypted = the message is encrypted; send it without, over TLS
taf_not_unpacked = the message must be XML, or XML that is compressed with zlib and then in base64
taf_unpacks_too_large = the XML is too large once unpacked; the limit is { $megabytes } MB
taf_cut_short = the compressed message is empty or cut short
taf_without_yard = none lists `locations`, so a TAF message needs a yard's id as its key
taf_time_missing = is missing; a report must have a LocationDateTime
taf_location_missing = is missing; a report must have a CountryCodeISO and a LocationPrimaryCode
taf_train_missing = is missing; a message must have an OperationalTrainNumber
taf_day_missing = is missing; a report must say when the train runs
taf_run_in_doubt = { QUOTED($train) } could be any of { JOIN($trains, ", ") }

## Refusals: questions and studies

request_not_an_object = { $value } is not a train; must be a JSON object
time_is_asked_for = is what is asked for; give `earliest` and `latest` in its place
range_empty = { QUOTED($latest) } must not be before `earliest`, or in the past
range_too_long = { QUOTED($latest) } must be within { $days } days of `earliest`
not_a_parameter = { $value } is not a parameter of this route; { $hint }
not_a_day_or_time = { $value } must be a date such as 2026-03-02, or a time such as 2026-03-02T08:20
page_size = { $size } must be from 1 to { $limit }
page_order = { $value } must be oldest or newest
period_reversed = { QUOTED($until) } must not be before `from`, { QUOTED($start) }
period_too_long = the period has more than { NUMBER($limit, useGrouping: 1) } events and revisions; ask for less
wagon_in_two_places = { QUOTED($wagon) } is on the train too; a wagon must be in one place
not_a_wagon_type = { $value } is not in the settings; { $hint }
lease_reversed = { NUMBER($km_min, useGrouping: 1) } must not be above km_max, which is { NUMBER($km_max, useGrouping: 1) }

## Notes: why a TAF TSI report is ignored

taf_cancelled = { $train } is cancelled
taf_runs_already = { $train } is neither cancelled nor held up
taf_has_come = { $train } has { $direction ->
    [export] arrived
   *[import] departed
}
taf_same_slot = the forecast leaves { $train } in the slot in which it is expected
taf_unexpected = this yard expects no { $movement ->
    [arrival] arrival
    [departure] departure
   *[passing] run
} of train { $train } on { $day }
taf_nothing_to_withdraw = the message withdraws another, of which nothing is in force here
taf_other_message = this { COUNT($name) ->
    [0] message
   *[other] { $name }
} is not a forecast, a running report, a booked path or a cancellation
taf_no_locations = the yard lists no locations; if this is one, add locations = ["{ $location }"] to it
taf_elsewhere = { $location } is not a location of this yard
taf_other_movement = the report is of neither an arrival nor a departure

## Notes: on an event that is accepted, and on the clock that it sets

lapsed = { $train } has lapsed: it was left unserved, and its { $direction ->
    [export] arrival
   *[import] departure
} at { TIME($time, $today) } has passed; a delay brings it back
superseded = a later forecast, report or decision for { $train } is already in force, and stays so
kept_for_older_event = { $why }; this is kept, in case it has overtaken the event that it ends
caught_up = { COUNT($trains) ->
    [0] no report was awaited by then
    [one] { LIST($trains) } is taken to have kept to its plan
   *[other] { LIST($trains, most: 12) } are taken to have kept to their plans
}
kept_until_loaded = the run of { $day } is not loaded yet; this is kept for it
time_repeated = { QUOTED($time) } happens twice in { $zone }; it is taken as { $taken }, so write { $other } if that is meant
time_skipped = { QUOTED($time) } does not exist in { $zone }; it is taken as { $taken }, so write { $other } if that is meant

## Notes: what a load does to a yard

load_effects = { JOIN($effects, "; ", most: 20) }
load_added = adds { LIST($trains) }
load_retimed = retimes { $train } from { TIME($old) } to { TIME($new, $old) }
load_changed = changes the { COUNT($trains) ->
    [one] row
   *[other] rows
} of { LIST($trains) }
load_replaced = the load replaces the run of { $train } at { TIME($old, "") } by one at { TIME($new, $old) }; if both run, list both
load_too_late = the load has { $train } at { TIME($new, "") }, but its run at { TIME($old, $new) } is over; if both run, list both, and if not, send a delay
load_restored = brings back { LIST($trains) }, which an earlier load cancelled
load_still_cancelled = { LIST($trains) } { COUNT($trains) ->
    [one] has a new row, but stays
   *[other] have new rows, but stay
} cancelled until reinstated
load_cancelled = cancels { LIST($trains) }, which the timetable no longer lists
load_unlisted = the timetable no longer lists { LIST($trains) }, which { COUNT($trains) ->
    [one] stays
   *[other] stay
} in the plan until cancelled
load_beside_period = the timetable lacks { LIST($trains) }, which { COUNT($trains) ->
    [one] is kept: it runs
   *[other] are kept: they run
} on one of its days, but before its first train or after its last
load_forecast_kept = { $train } has a new row, but keeps the forecast that { $subject ->
    [open] its window opens at { TIME($time, "") }
    [close] its window closes at { TIME($time, "") }
    [minutes] its { $move } takes { DURATION($minutes) }
   *[time] it runs at { TIME($time, "") }
}; if that no longer holds, send a new one
load_forecast_dropped = { $train } is expected at its new time, { TIME($new, "") }; the older forecast of { TIME($time, $new) } is dropped
load_other_wagons = { $train } now takes its wagons from { LIST($export_trains) }
load_export_too_late = { $train } leaves before any known run of { $export_train } arrives, so it does not wait for those wagons
load_export_was_cancelled = { $train } may have no wagons: { $export_train } was cancelled on { $day }
load_closure_dropped = the closure of { $track } from { TIME($start, "") } is dropped, as the layout lacks that track; if the track comes back, close it again
load_outage_dropped = { COUNT($unit) ->
    [0] the change to the capacity of { $resource }
   *[other] the outage of { $unit }
} from { TIME($start, "") } is dropped, as the layout lacks it; if it comes back, send that again
load_pin_dropped = the pin of { $train } to { $place } is dropped, as the layout lacks it

## Notes: on the files of a load

rows_skipped = { $count ->
    [one] { $count } of the timetable's trains is taken as done: its time and window have passed
   *[other] { $count } of the timetable's trains are taken as done: their times and windows have passed
}
encoding_guessed = is not UTF-8, and was read as { $encoding }, which gives { QUOTED($word, whole: 1) }; if that is wrong, give --encoding
column_ignored = { QUOTED($header) } is not a known column, and is ignored; if it is { $column }, rename it or give --column { QUOTED($flag) }
remark_skipped = { $value } is taken for a remark, and skipped
before_its_exports = the run of { $day } comes before any of { QUOTED(JOIN($later_trains, "+")) }, and waits { COUNT($kept_trains) ->
    [0] for no export
   *[other] only for { JOIN($kept_trains, "+") }
}
run_replaced = replaces the run of { QUOTED($train) } that line { $line } gives on { $day }
run_twice = line { $line } has { QUOTED($train) } on { $day } too, and both are planned; if this is its time on that day, take the day out of the other
run_spelt_twice = line { $line } has { QUOTED($train) } on { $day } too, as { QUOTED($other_train) }, and both are planned; if they are one train, list it once
window_night_guessed = the window is taken as { MINUTE($opens) } to { MINUTE($closes) }; if it is another, write its dates
clock_change = { MINUTE($time) } { $repeated ->
    [true] happens twice
   *[false] does not exist
} in { $zone }, as the clocks change, and is taken as { $taken }; write its offset, or give --clock-change earlier or later
midnight_assumed = { $value } has no time of day, and is taken as { $day }T00:00
period_unused = --from and --until change nothing, as every row has a date and none has `days`
period_empty = no row has a run from { $first } to { $last }; its days or its period of validity rule them all out
no_day_marked = has no date, and none of its weekdays is marked, so it never runs
column_may_limit_days = { QUOTED($header) } is not read, but looks as if it limits the days on which trains run; if it does, name it with --column days=HEADER, valid_from=HEADER or valid_until=HEADER, or write the days out
dated_rows_run_once = a row that has a date runs on that date, whatever it has under { LIST($headers, most: 9) }; to repeat it, leave its date out
days_ignored = `days` is ignored in rows that have a date; to repeat them, give --from and --until


## Changes, alerts and causes

# Changes. `why` is one of the reasons or obstacles below, and `news` one of the clauses of news.
change_added = { $train } { $news }: { LIST($moves, most: 12) }
change_served = { $train } { COUNT($news) ->
    [0] can be served again
   *[other] { $news }, and is served again
}: { LIST($moves, most: 12) }
move_at = { $move } at { TIME($time, $today) }
change_unserved = { $train } is left unserved: { $why }
change_cancelled = { $train } is cancelled
change_cancelled_again = { $train } is cancelled again: { $why }
change_undone = { $train } is taken out: { $why }
change_lapsed_again = { $train } has lapsed again: { $why }
change_ran_as_before = { $train } is taken to have run as it was planned before: { $why }
change_wagons_gone = { $train } has taken its wagons away at { TIME($time, $today) }
change_taken_as_departed = { $train }{ COUNT($news) ->
    [0] { "" }
   *[other] { " " }{ $news }, and
} is taken to have departed at { TIME($time, $today) }; if it has not, send a delay
change_stopped = { $train } is cancelled, and goes no farther than { $area }
change_renumbered = { $train } runs as { $new_train }, in place of { $old_train }{ COUNT($why) ->
    [0] { "" }
   *[other] : { $why }
}
change_terminal = { $train } { $export ->
    [true] goes to
   *[false] leaves from
} terminal { $terminal }, in place of { $old }: { $why }
change_route = { $train } takes route { $route }, by { LIST($moves, most: 12) }: { $why }
change_start = { $train } { $move } { TIME($old) } to { TIME($new, $old) }: { $why }
change_end = { $train } { $move } ends { TIME($old) } to { TIME($new, $old) }: { $why }
change_track = { $train } { $area } { COUNT($old) ->
    [0] no track
   *[other] { $old }
} to { COUNT($new) ->
    [0] no track
   *[other] { $new }
}: { $why }
change_unit = { $train } { $move } { JOIN($old, " then ") } to { JOIN($new, " then ") }: { $why }
no_unit = no unit
named_trains = { COUNT($trains) ->
    [one] train
   *[other] trains
} { LIST($trains, most: 20) }

# Alerts. `text` is what the sender of an interruption wrote.
alert_export_lost = { $train } may { $some ->
    [true] lack some of its
   *[false] have no
} wagons: { LIST($lost_trains, most: 4) }, which { COUNT($lost_trains) ->
    [one] was to bring them, is
   *[other] were to bring them, are
} cancelled
alert_left_before_wagons = { $train } may have no wagons: it has left its terminal before { $export_train } has brought them
alert_cancelled_but_running = { $train } was cancelled, but { $fact ->
    [arrived] has arrived
    [departed] has departed
   *[left_terminal] has left its terminal
}, so it is planned; reinstate it, or withdraw the report if that is wrong
alert_cancelled_but_forecast = { $train } was cancelled, but has been forecast since, so it is planned; reinstate it, or cancel it again
alert_cancelled_but_heard_of = { $train } is cancelled and not planned, but there is later news of it; reinstate it, or cancel it again
alert_unlisted = { $train } is no longer in the timetable, but is still planned; cancel it, or load a timetable that lists it
alert_held_up = { $train } may not { $export ->
    [true] arrive
   *[false] depart
} at { TIME($time, $today) } as planned: { $text }
alert_assumed = { $train } is taken to have { $export ->
    [true] arrived
   *[false] departed
} at { TIME($time, $today) }, though it was held up: { $text }; if it has not, send a delay
alert_unserved = { $train } is unserved: { $why }
alert_overdue = { $train } is not reported to have { $fact ->
    [arrived] arrived
    [departed] departed
    [started] started { $move }
   *[finished] finished { $move }
}, which was due at { TIME($time, $today) }
alert_silent = { $train } has been silent too long, and is taken to have { $fact } at { TIME($time, $today) }; report what really happened, or confirm it with a `catch_up`
alert_window = { $train } { $gate }, { DURATION($minutes) } { $late ->
    [true] after its window closes
   *[false] before its window opens
}: { $why }
enters_gate = reaches terminal { $terminal } at { TIME($time) }
leaves_gate = leaves terminal { $terminal } at { TIME($time) }
alert_late = { $train } is ready at { TIME($time) }, { DURATION($minutes) } after its departure: { $why }
alert_at_risk = { $train } is { $percent }% likely to be late, as it is ready at { TIME($time) } with { $minutes ->
    [0] no time
   *[other] { DURATION($minutes) }
} to spare: { $why }
alert_no_unit = { $train } { $move } has no unit of { $resource } at { TIME($time) }: none is on duty and free
alert_wagons_left = { $train } is cancelled, and its wagons { COUNT($track) ->
    [0] stand in { $area }
   *[other] hold { $track }
} until it is reinstated or reported to have departed
alert_long_wait = { $train } waits { DURATION($minutes) } in { $area }, which allows { DURATION($limit) }
alert_on_taken_track = { $train } is reported on { $track }, and so { COUNT($trains) ->
    [one] is
   *[other] are
} { LIST($trains, most: 4) }
alert_on_closed_track = { $train } is reported on { $track }, which is closed
alert_on_short_track = { $train } is reported on { $track }, which is too short for it
alert_no_track = { $train } has no track in { $area } from { TIME($start) } to { TIME($end, $start) }: { $why }
alert_overuse = { $sort ->
    [terminal] terminal { $place } is
   *[other] { $place } { FORM($place) ->
        [one] is
       *[other] are
    }
} { $varies ->
    [true] up to { $short }
   *[false] { $short }
} short from { TIME($start) } to { TIME($end, $start) }, when { $sort ->
    [terminal] it is
   *[other] { FORM($place) ->
        [one] it is
       *[other] they are
    }
} needed by { LIST($trains, most: 6) }

# News of a train. Each follows its subject, or "which".
news_new = is new
news_back = is back, as { $why }
news_reinstated = is reinstated
news_revived = is reported in the yard, though it was cancelled
news_forecast_again = is forecast, though it was cancelled
news_terminal = is served at terminal { $terminal } now
news_arrival = { $past ->
    [true] arrived
   *[false] arrives
} { $how ->
    [late] { DURATION($minutes) } late
    [early] { DURATION($minutes) } early
   *[on_time] on time
}
news_departure = { $past ->
    [true] departed
   *[false] departs
} { $how ->
    [late] { DURATION($minutes) } late
    [early] { DURATION($minutes) } early
   *[on_time] on time
}
news_window = has a new window, { TIME($open, $today) } to { TIME($close, $open) }
news_fact = { $fact ->
    [started] started
   *[finished] finished
} { $move } by { TIME($time, $today) }
news_duration = needs { $minutes } min for { $move }
news_silent = is taken to have kept to its plan
news_pinned = is pinned

# Obstacles. `news` is of the last of the `trains`, and `more` counts those that are not named.
resource_taken = { $resource } { FORM($resource) ->
    [one] is
   *[other] are
} taken by { $more ->
    [0] { LIST($trains) }
   *[other] { $more } more, { LIST($trains) }
}{ COUNT($news) ->
    [0] { "" }
   *[other] , which { $news }
}
resource_off_shift = { $resource } { FORM($resource) ->
    [one] is
   *[other] are
} off shift at { TIME($time, $today) }
resource_out = { $resource } { FORM($resource) ->
    [one] has
   *[other] have
} no capacity at { TIME($time, $today) }{ COUNT($units) ->
    [0] { "" }
   *[other] , with { LIST($units, most: 4) } out of service
}
still_clearing = { $sort ->
    [terminal] terminal { $place } is
   *[other] { $place } { FORM($place) ->
        [one] is
       *[other] are
    }
} still clearing its own last move at { TIME($time, $today) }
place_full = { $sort ->
    [terminal] terminal { $place } is
   *[other] { $place } { FORM($place) ->
        [one] is
       *[other] are
    }
} full at { TIME($time, $today) }, with { $more ->
    [0] { LIST($trains) }
   *[other] { $more } more, { LIST($trains) }
}{ COUNT($news) ->
    [0] { "" }
   *[other] , which { $news }
}
no_track_open = { $sort ->
    [terminal] terminal { $place } has
   *[other] { $place } { FORM($place) ->
        [one] has
       *[other] have
    }
} no track open for it at { TIME($time, $today) }
track_taken = { $track } is taken by { LIST($trains, most: 12) }{ COUNT($news) ->
    [0] { "" }
   *[other] , which { $news }
}
track_closed = { $track } { COUNT($cancelled_train) ->
    [0] is closed
   *[other] holds the wagons of { $cancelled_train }, which is cancelled
}
track_too_short = { $track } is too short for it
track_not_free = { $track } is not free for the whole of its wait
no_one_track = no one track of { $area } is free for the whole of its wait
tracks_not_free = for part of that time each one that it may use is { COUNT($trains) ->
    [0] closed ({ LIST($closed, most: 4) })
   *[other] taken by { LIST($trains, most: 4) }{ COUNT($closed) ->
        [0] { "" }
       *[other] { " " }or closed ({ LIST($closed, most: 4) })
    }
}
place_overused = { $place } would be overused
other_without_track = another train would find no track
other_without_unit = another move would be left with no unit
pinned_track_closed = { $track } is closed while { $train } would wait there
unit_taken = { $unit } does { $train } { $move } then
unit_elsewhere = { $unit } is still coming from { $origin }
unit_on_break = { $unit } stands for a break at { TIME($time, $today) }
unit_without_crew = { $unit } has no crew at { TIME($time, $today) }
unit_off_duty = { $unit } is off duty at { TIME($time, $today) }
unit_out_of_service = { $unit } is out of service at { TIME($time, $today) }
not_in_layout = { $place } is no longer in the layout

# Other reasons
event_withdrawn = { $event } is withdrawn
redirected = it is redirected
sharer_redirected = it shares wagons with { $train }, which is redirected
timetable_changed = the timetable has changed
layout_changed = the layout has changed
route_not_in_layout = its route is no longer in the layout
not_arrived = it { $news }, at { TIME($time, $today) }
window_opens = its window opens at { TIME($time, $today) }
window_closes = its window closes at { TIME($time, $today) }
move_before_ends = its { $move } ends at { TIME($time, $today) }
wagons_ready = its wagons, from { LIST($trains, most: 4) }, are ready at { TIME($time, $today) }{ $minutes ->
    [0] { "" }
   *[other] , after { DURATION($minutes) } of handling
}
wagons_too_late = its wagons, from { $train }, cannot be there in time
wagons_at_risk = its wagons, from { LIST($trains, most: 4) }, may not be ready in time
wagons_unserved = its wagons come on { $train }, which is unserved
handling_endless = the handling of its wagons in terminal { $terminal } cannot end
start_passed = it had not begun, and that time has passed
start_not_reported = nobody has reported that it started
end_not_reported = nobody has reported that it finished
as_assumed = no report has come, so it is taken to have kept to its plan
start_reported = it is reported to have started then
end_reported = it is reported to have finished by { TIME($time, $today) }
over_by_later_report = a later report shows that it was over by then
reported_there = it is reported there
arrived_there = it is reported to have arrived there
move_takes = it takes { DURATION($minutes) }{ COUNT($terminal) ->
    [0] { "" }
   *[other] { " " }{ $export ->
        [true] to
       *[false] from
    } terminal { $terminal }
}{ $learned ->
    [true] { " " }on average, as the yard has learned
   *[false] { "" }
}
move_began = its { $move } began at { TIME($time) }
move_pinned = its { $move } is pinned
pinned_there = it is pinned there
pinned_to_unit = it is pinned to that unit
pinned_track_not_free = it is pinned to { $track }, which is not free
track_free = a track is free for it now
track_open_again = { $track } is open again
unit_free = a unit is free for it now
unit_reported = that unit is reported to make it
crew_rides = that is who rides { $unit } then
less_light_running = the units then fit the other moves better
units_for_all = that leaves a unit for every move
too_long_for_route = it is too long for { LIST($areas, most: 4) }
too_long_for_tracks = at { $length_m } m it is too long for every one
too_long_to_serve = at { $length_m } m it is too long for every track of { LIST($areas, most: 4) }
no_sooner_start = it cannot start { $move } before { TIME($time, $today) }
no_sooner_end = its moves cannot end before { TIME($time, $today) }
plan_broken_by_news = it { $news }, so it cannot keep its plan
plan_blocked = it cannot keep its plan, as { $why }
other_moves_change = its other moves cannot stay as they were
other_times_dearer = other times cost more in all
dearer_to_serve = { JOIN($obstacles, ", and ") }; no way to serve it was found for less than the { $cost } of leaving it
gain_after_news = it { $news }, and { $gain }
gain_window = that is nearer its window
gain_departure = it is ready sooner for its departure
gain_waiting = that lowers the cost of its waiting
gain_long_wait = that shortens a wait that is too long
gain_route = its terminal prefers that route
gain_overall = the plan as a whole is cheaper this way
safer_later = it goes later for safety, as it might otherwise come before its window
safer_sooner = it goes early for safety, as its { $move } overruns { $percent }% of the time

# Times for an extra train. One of these may stand for the times of several days, so it has `same_day` in place of `today`.
slot_free = nothing is in its way, and it does not wait
slot_waits = it waits { DURATION($minutes) } in { $area }
slot_route = it takes route { $route }
slot_too_long = it is too long for every track of { LIST($areas, most: 4) }
slot_handling_endless = the handling of its wagons cannot end
slot_wagons = its wagons, from { LIST($trains, most: 4) }, are not ready until { $same_day ->
    [true] { TIME($time) }
   *[false] { TIME($time, "") }
}
slot_taken = { $place } { FORM($place) ->
    [one] is
   *[other] are
} taken by { LIST($trains, most: 4) }
slot_full = { $sort ->
    [terminal] { $place } is
   *[other] { $place } { FORM($place) ->
        [one] is
       *[other] are
    }
} full, with { LIST($trains, most: 4) }
slot_no_track = { $sort ->
    [terminal] { $place } has
   *[other] { $place } { FORM($place) ->
        [one] has
       *[other] have
    }
} no track open for it
slot_never = { $resource } { FORM($resource) ->
    [one] has
   *[other] have
} no capacity for the next { $days } days
slot_off_shift = { $resource } { FORM($resource) ->
    [one] is
   *[other] are
} off shift until { $same_day ->
    [true] { TIME($time) }
   *[false] { TIME($time, "") }
}
slot_outage = { $resource } { FORM($resource) ->
    [one] is
   *[other] are
} reported to have no capacity until { $same_day ->
    [true] { TIME($time) }
   *[false] { TIME($time, "") }
}
slot_no_unit = no unit of { $resource } can be there: { $unit } { $kind ->
    [elsewhere] is still coming from { $origin }
    [taken] is needed for { $train }
    [on_break] stands for a break
    [no_crew] has no crew
    [outage] is out of service
   *[other] is off duty
}
slot_light_running = it { $saves ->
    [true] saves
   *[false] adds
} { DURATION($minutes) } of light running

# Studies
crewed_saves = One more unit of { $resource } saves { NUMBER($unit, useGrouping: 1) }, one more of { $crews } saves { NUMBER($crew, useGrouping: 1) }, and the two together save { NUMBER($both, useGrouping: 1) }.
saturation_with_fleets = saturate cannot plan the light runs, crews or breaks of { LIST($resources) }, so it would add trains that cannot be moved. Remove `base`, `light_minutes`, `rides` and `breaks` from a copy of the yard to learn how many fit at most, and try that timetable on the real yard with `shunter plan`

# Why a run was late
cause_late_arrival = Late arrival of { COUNT($train) ->
    [0] an export
   *[other] { $train }
}
cause_departure_postponed = Departure postponed
cause_window_moved = Window moved by { $terminal }
cause_move_overran = Overrun of { $move }
cause_handling_overran = Handling overran at { $terminal }
cause_resource_taken = Other trains had { $resource }
cause_capacity_cut = Capacity of { $resource } cut
cause_off_shift = No shift of { $resource }
cause_unit_elsewhere = Waited for { $unit } to come
cause_no_crew = No crew for { $unit }
cause_on_break = A break kept { $unit } standing
cause_area_full = No free track in { $area }
cause_track_closed = Track closed in { $area }
cause_pinned = Pin on { $move }
cause_longer_route = Longer route to or from { $terminal }
cause_timetable = Timetable too tight
cause_unknown = Unknown
