"""A plan as a Gantt chart in SVG, for paper and reports."""

from shunter.chart.svg import plan_svg

__all__ = ["plan_svg"]
