"""Measurements as people save them, for `Table.read`. Private.

file -> lines (files, workbook) -> rows of cells (sheet) -> columns (layout, names, stamps) -> floats (numbers,
dates), led by series. Only the rows at the top and the foot are looked at one by one. A column is read by the shapes
of its cells: `2024-05-01` has the shape `9999-99-99`, and a million rows have few shapes.
"""
