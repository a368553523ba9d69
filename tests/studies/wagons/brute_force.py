"""The paper's model written out plainly and tried in every way. It shares no code with the search."""

from collections import Counter
from itertools import combinations, groupby, product
from statistics import fmean


def scaled(value, values):
    return (value - min(values)) / (max(values) - min(values)) if max(values) > min(values) else 0


def removals(train, trip):
    """Each lawful marking of the train (. stays, y replaced, x not wanted), with the types that it must fetch."""
    have = Counter(w.type for w in train)
    need = Counter(trip.order or trip.need or have)
    grows = need.total() > len(train)
    options = [
        ("y" if w.km >= w.km_min or w.km + trip.km > w.km_max else "") + ("." if w.km + trip.km <= w.km_max else "")
        for w in train
    ]
    if trip.order:
        options = [o if trip.order[i : i + 1] == (train[i].type,) else "x" for i, o in enumerate(options)]
    else:
        options = [o + "x" * (have[w.type] > need[w.type]) for o, w in zip(options, train, strict=True)]
    for marks in product(*options):
        marked = list(zip(marks, train, strict=True))
        if not trip.order and Counter(w.type for mark, w in marked if mark == "x") != have - need:
            continue
        line = "".join("o" if mark == "y" and w.km + trip.km <= w.km_max else mark for mark, w in marked) + "x" * grows
        clusters = ["".join(run) for stays, run in groupby(line, lambda mark: mark == ".") if not stays]
        if all(cluster == cluster.strip("o") for cluster in clusters):
            yield marked, len(clusters), need - Counter(w.type for mark, w in marked if mark == ".")


def every_swap(train, pool, trip, policy, rules):
    """(minutes, objective, clusters, ids out, ids in) of every swap."""
    types = {w.type for w in train} | set(trip.order or ()) | {kind for kind, n in (trip.need or {}).items() if n}
    fit = [w for w in pool if w.km + trip.km <= w.km_max and w.type in types]
    rate = {w.id: (w.km + trip.km) / w.km_max for w in (*train, *fit)}
    balance = {w.id: (w.long_trips - w.short_trips) * (1 if trip.long else -1) for w in fit}
    near = {w.id: scaled(w.minutes, [other.minutes for other in fit]) for w in fit}

    def convenience(w):
        low = rules.low_pool
        shortage = max(low - sum(other.type == w.type for other in fit), 0) / low if low else 0
        return shortage * max(w.km_max - w.km - trip.km, 0) / (w.km_max - w.km_min)

    for marked, clusters, fetch in removals(train, trip):
        out = [w.id for mark, w in marked if mark != "."]
        kept = [rate[w.id] for mark, w in marked if mark == "."]
        inconvenience = sum(convenience(w) for mark, w in marked if mark == "y")
        out_minutes, until_cancelled = len(out) * rules.shunt_out_minutes, trip.spare_minutes + rules.cancel_minutes
        alpha = min(out_minutes / until_cancelled, 1)
        for lots in product(*(combinations([w for w in fit if w.type == kind], n) for kind, n in fetch.items())):
            new = [w for lot in lots for w in lot]
            if policy == "avg-ls":
                liking = [scaled(balance[w.id], balance.values()) for w in new]
            elif policy == "ncld":
                liking = [abs(fmean(kept) - fmean(rate[w.id] for w in new)) if kept else 0 for _ in new]
            else:
                liking = [rate[w.id] for w in new]
            minutes = out_minutes + sum(w.minutes for w in new)
            lateness = min(max(minutes - trip.spare_minutes, 0) / rules.cancel_minutes, 1)
            shunt_in = alpha * sum(near[w.id] for w in new) + (1 - alpha) * sum(liking)
            weighted = rules.delay_weight * lateness + rules.policy_weight * (shunt_in + inconvenience)
            yield minutes, clusters + len(train) * weighted, clusters, frozenset(out), frozenset(w.id for w in new)
