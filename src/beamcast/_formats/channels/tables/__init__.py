"""Reads tables of numbers as people write them.

`grid` finds the table among rows of cells, and `header` its names. `roles` has the rule for its columns, from their
`names` and `forms`; `columns` reads what the caller says instead; and `assembly` makes the channel.
"""
