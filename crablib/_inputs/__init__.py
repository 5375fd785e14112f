"""Reading and checking params files, tables and prose, as people save them.

A table goes from bytes (`text`, `workbook`) to rows of text (`grid`), whose `headers` and `cells` give `values`, and
`table` makes those a DataFrame. A params file goes from `yaml_document`, through its changes in `settings`, to
`validation`. `folder` and `prose` read all that a data folder holds.
"""
