"""Tables as people save them, read into columns. Every reader of a table builds on this.

`sources.read_table` is the entry point. It decodes a file (`text`) or converts a workbook
(`workbook`, `sheet`), finds the header and splits the lines (`delimited`), takes off any units
(`units_row`), and returns a `FieldTable` whose cells are all text. A reader then looks up its
columns (`column_names`), chooses rows (`selection`), and converts cells (`numbers`, `coordinates`).
"""
