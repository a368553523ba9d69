from hypothesis import given, settings
from hypothesis import strategies as st

from shunter.kafka.checkpoint import Checkpoint, Progress


def read(progress, records):
    """Gives the places that are new, as (yard, place)."""
    begun = []
    for offset, yards in list(enumerate(records))[progress.unread :]:
        begun += [(yard, (offset, k)) for k, yard in enumerate(yards) if progress.begin(yard, (offset, k))]
        progress.unread = offset + 1
    return begun


def test_a_slow_yard_holds_the_offset_back_but_not_its_neighbour():
    progress = Progress(Checkpoint())
    read(progress, ["b", "a", "b", "b"])
    progress.finish("b", (2, 0))
    assert progress.checkpoint() == Checkpoint(offset=1, ahead={"b": (2, 0)})
    progress.finish("a", (1, 0))
    assert progress.checkpoint() == Checkpoint(offset=3)


def test_an_array_is_taken_up_where_it_was_left():
    assert read(Progress(Checkpoint(offset=0, ahead={"a": (0, 1)})), ["aaab"]) == [("a", (0, 2)), ("b", (0, 3))]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.text("abc", max_size=3), max_size=8), st.randoms(use_true_random=False))
def test_each_place_is_finished_once_wherever_the_owners_crash(records, random):
    checkpoint, finished = Checkpoint(), []
    for crashes_left in range(4, -1, -1):
        progress = Progress(checkpoint)
        waiting = read(progress, records[: random.randint(0, len(records))] if crashes_left else records)
        while waiting and not (crashes_left and random.random() < 0.3):
            yard, through = random.choice(waiting)
            finished += [each for each in waiting if each[0] == yard and each[1] <= through]
            waiting = [each for each in waiting if each not in finished]
            progress.finish(yard, through)
            checkpoint = Checkpoint.model_validate_json(progress.checkpoint().model_dump_json())
    assert sorted(finished) == sorted(read(Progress(Checkpoint()), records))
    assert (progress.open_count, progress.checkpoint()) == (0, Checkpoint(offset=len(records)))
