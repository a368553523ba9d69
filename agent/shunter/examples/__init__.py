"""The shipped examples: a folder each."""

import shutil
from datetime import datetime, timedelta
from pathlib import Path

from shunter.formats import read_timetable, read_yard
from shunter_models.yard.errors import BadInput
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import Row

FOLDER = Path(__file__).parent
DEMO = "harbour"


def folders() -> list[Path]:
    return sorted(path for path in FOLDER.iterdir() if path.is_dir() and not path.name.startswith("_"))


def yards() -> dict[str, str]:
    """Those that an agent can run, each with the comment that opens its yard file."""
    return {
        folder.name: (folder / "yard.toml").read_text("utf-8").partition("\n")[0].lstrip("# ")
        for folder in folders()
        if (folder / "yard.toml").exists() and (folder / "timetable.csv").exists()
    }


def read(name: str, wall: datetime | None = None) -> tuple[Yard, list[Row]]:
    """Under a wall clock, the timetable is moved to begin today, or tomorrow if most of it would be past."""
    yard = read_yard(FOLDER / name / "yard.toml")
    rows = read_timetable(FOLDER / name / "timetable.csv", yard)
    if wall is None:
        return yard, rows
    times = sorted(yard.grid.moment(yard.grid.position(row.time)) for row in rows)
    days = wall.astimezone(yard.grid.zone).date() - times[0].date()
    if times[len(times) // 2] + days < wall:
        days += timedelta(days=1)
    return yard, [_moved(row, days, yard) for row in rows]


def _moved(row: Row, days: timedelta, yard: Yard) -> Row:
    def later(moment: datetime) -> datetime:
        """With an offset, as the new day may be one on which the clocks change."""
        return yard.grid.moment(yard.grid.position(moment + days))

    times = {key: later(getattr(row, key)) for key in ("time", "window_open", "window_close")}
    return row.model_copy(update=times | {"starts": {move: later(start) for move, start in row.starts.items()}})


def write_out(target: Path) -> list[Path]:
    """Copy them all. A file that the user has changed is never overwritten."""
    sources = [path for folder in folders() for path in sorted(folder.rglob("*")) if path.is_file()]
    copies = {target / source.relative_to(FOLDER): source for source in sources if "__pycache__" not in source.parts}
    try:
        for copy, source in copies.items():
            if copy.exists() and copy.read_bytes() != source.read_bytes():
                raise BadInput(f"{copy}: exists, and differs from the example; move it, or give another folder")
        for copy, source in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
    except OSError as error:
        raise BadInput(f"{error.filename}: {error.strerror}; give a folder that can be written") from None
    return list(copies)
