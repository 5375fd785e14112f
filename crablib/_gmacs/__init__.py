"""Reading a GMACS folder. No other part of crablib knows GMACS's codes or its column order.

`folder` finds the files, and their grammar (`tokens`, `data_*`, `control_*`, `run_files`) gives plain records.
`version_choice` settles which version of GMACS they are meant for, and `translation` turns them into a seasonal
model's settings and tables. `public` and `download` bring the folders of the current assessments.
"""
