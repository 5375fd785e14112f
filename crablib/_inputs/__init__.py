"""Reading and checking params files, tables and prose, as people save them."""
