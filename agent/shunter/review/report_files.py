"""The report in the form that a file's name asks for."""

from pathlib import Path

from shunter.html import check_writable
from shunter.review.report_page import report_page
from shunter.review.report_workbook import report_workbook
from shunter_models.journal.figures import YardReport
from shunter_models.yard.errors import BadInput


def report_bytes(report: YardReport, kind: str) -> bytes:
    if kind == "xlsx":
        return report_workbook(report)
    return (report_page(report) if kind == "html" else report.model_dump_json()).encode()


def require_writable(path: Path) -> str:
    """The kind of file. Call it before long work, to fail at once."""
    if (kind := path.suffix.lower().removeprefix(".")) not in ("html", "xlsx", "json"):
        raise BadInput(f"{path}: must end in .html, .xlsx or .json")
    check_writable(path)
    return kind


def write_report(path: Path, report: YardReport) -> None:
    try:
        path.write_bytes(report_bytes(report, require_writable(path)))
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}") from None
