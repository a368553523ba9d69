"""Gantt charts in SVG, of a plan or of a study's answer, for paper and reports."""
