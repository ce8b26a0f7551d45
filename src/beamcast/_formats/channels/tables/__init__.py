"""Reads tables of numbers as people write them.

`grid` finds the table among rows of cells, and `header` its names. `roles` has the rule for its columns, from their
`names` and `forms`; `columns` reads what the caller says instead; and `assembly` makes the channel.

Where the names say nothing (no header, `0,1`, `Var1,Var2`, `near,far`), the columns must also have one form:

- A first row or column of `0,1,2,...` beside fractions, or beside Python's complex numbers, is pandas' own counting.
  Beside fractions, write `0.0,1,2` if those are values.
- A column of ones, of signs or of zeros is part of the channel, as when it is normalised to one antenna. So is one
  other real column, if it is written like the complex column beside it and is within ten times its size.

Rows that a text column, or comments such as `# real` and `# imag`, call real and imaginary parts are paired. Blocks
of one height are one matrix if each row has its own label or number, or under comments such as `# group 1` or `# far
users`. So are complex blocks between empty lines, if `--axes` has two words; `batch,user,antenna` reads them as
instances.
"""
