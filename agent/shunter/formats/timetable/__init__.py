"""Timetables, and other tables with a train on each row."""

from shunter.formats.timetable.reader import read_timetable, read_trains

__all__ = ["read_timetable", "read_trains"]
