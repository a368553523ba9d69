"""Gantt charts in SVG, of a plan or of a study's answer, for paper and reports."""

from shunter.chart.svg import plan_svg

__all__ = ["plan_svg"]
