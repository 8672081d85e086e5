"""Read tables as people and their tools write them.

`lines`, `sheets` and `netlogo` get rows of cells out of a file, and `grid` finds the table among them.
`columns` types it, with `numerals` and `dates`. `time_column`, `groups` and `populations` give each column a
role, and `reading` puts the result together.
"""

from tui_ppca.fielddata.tables.reading import parse_table, read_table
from tui_ppca.fielddata.tables.table import FieldTable, TableOptions

__all__ = ["FieldTable", "TableOptions", "parse_table", "read_table"]
