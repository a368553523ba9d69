import pytest

from shunter import BadInput, read_yard
from shunter.formats import Source
from tests.support.port import YARD_TOML


def read(tmp_path, keys, table=""):
    (tmp_path / "yard.toml").write_text(keys + YARD_TOML)
    (tmp_path / "moves.csv").write_text(table)
    return read_yard(tmp_path / "yard.toml")


def test_past_moves_come_from_a_table_beside_the_yard(tmp_path):
    table = "Terminal;Move;Minutes\n" + "north;push;10\n" * 300 + "north;push;32,5\n"
    assert read(tmp_path, 'past_moves = "moves.csv"', table).past_moves == {"north": {"push": (10,) * 255 + (32.5,)}}


@pytest.mark.parametrize(
    ("keys", "table", "said"),
    [
        ('robust = "yes"', "", "robust: 'yes' must be"),
        ("at_risk_probability = 25", "", "at_risk_probability: 25 must be"),
        ("spread = { moves = -1 }", "", "spread.moves: -1 must be"),
        ("spread = { by_move = { psh = 0.1 } }", "", "'psh' is not a move"),
        ('past_moves = "none.csv"', "", "none.csv: cannot be read"),
        ('past_moves = "moves.csv"', "terminal,move,minutes\nnorth,pull,30", "'pull' is not a move of that terminal"),
        ('past_moves = "moves.csv"', "terminal,move,minutes\nnorth,push,0", "minutes: 0"),
    ],
)
def test_a_bad_value_is_named(tmp_path, keys, table, said):
    with pytest.raises(BadInput) as error:
        read(tmp_path, keys, table)
    assert said in str(error.value)


def test_an_upload_cannot_name_a_file():
    with pytest.raises(BadInput, match="which an upload cannot name"):
        read_yard(Source("yard.toml", ('past_moves = "moves.csv"' + YARD_TOML).encode()))


def test_past_moves_take_names_in_any_letter_case(tmp_path):
    table = "terminal,move,minutes\nNORTH,Push,20\nnorth,push,30"
    assert read(tmp_path, 'past_moves = "moves.csv"', table).past_moves == {"north": {"push": (20, 30)}}
    assert read(tmp_path, "past_moves.North.PUSH = [20, 30]", "").past_moves == {"north": {"push": (20, 30)}}
