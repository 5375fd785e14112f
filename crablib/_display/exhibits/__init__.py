"""The chapter's figures, tables and citable facts. Every module here is found by the registry."""
