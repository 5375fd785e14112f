"""Tidy tables become charts, formatted tables and sentences."""

import sys

# Altair imports jsonschema, which spends over a second building a grammar for international web addresses if this
# optional package is installed, as it is beside JupyterLab. No chart needs it, and each notebook would pay for it.
if "jsonschema" not in sys.modules and "rfc3987_syntax" not in sys.modules:
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    try:
        import jsonschema  # noqa: F401
    finally:
        del sys.modules["rfc3987_syntax"]
