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
###   JOIN($causes, " or ")    the items, with that between them
###   QUOTED($name)            'north', escaped and at most 60 characters long
###   COUNT($trains)           the length of a list; otherwise 0 for null, and 1 for anything else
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
list_and = { $first } and { $last }
list_others = { $count ->
    [one] { $count } other
   *[other] { $count } others
}


## Refusals and notes


## Changes, alerts and causes

