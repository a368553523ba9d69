"""The one reader of users' tables: CSV, TSV or xlsx, in any encoding and any country's habits."""

from shunter.formats.table.reader import Record, Table, read_models, read_table

__all__ = ["Record", "Table", "read_models", "read_table"]
