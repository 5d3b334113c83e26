"""Measurements as people save them, for `Table.read`. Private.

file -> rows of cells (text, workbook) -> header and body (layout) -> floats (numbers, dates), led by series.
Errors raised here name the row; series adds the file.
"""
