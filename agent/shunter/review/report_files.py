"""The report in the form that a file's name asks for."""

from pathlib import Path

from shunter.files import check_writable, save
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
    save(path, report_bytes(report, require_writable(path)))
