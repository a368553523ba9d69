"""States and plans as JSON. A step leaves most trains as they were, so their JSON is kept as long as they are."""

import weakref
from functools import partial

from pydantic import BaseModel
from pydantic_core import to_json

from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State

_KEPT: dict[int, tuple[bytes, weakref.ref[BaseModel]]] = {}  # by identity, as a model is never changed in place


def state_json(state: State) -> bytes:
    trains = b",".join([b"%s:%s" % (to_json(id), _json(train)) for id, train in state.trains.items()])
    return b'{"trains":{%s},%s' % (trains, state.model_dump_json(exclude={"trains"}).encode()[1:])


def plan_json(plan: Plan) -> tuple[bytes, bytes]:
    """With its trains, and without."""
    bare = plan.model_copy(update={"trains": ()}).model_dump_json().encode()
    return bare.replace(b'"trains":[]', b'"trains":[%s]' % b",".join(map(_json, plan.trains)), 1), bare


def _json(train: BaseModel) -> bytes:
    if (key := id(train)) not in _KEPT:
        _KEPT[key] = train.model_dump_json().encode(), weakref.ref(train, partial(_KEPT.pop, key))
    return _KEPT[key][0]
