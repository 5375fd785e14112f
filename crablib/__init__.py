"""Crab stock assessment, from data tables to catch limits.

    >>> fit = crablib.load("wairkc").fit()
    >>> round(fit.ofl), round(fit.abc)
    (56, 14)

The names in `__all__` are the public interface. Each loads on first use, so that `import crablib` is quick.
"""

import lazy_loader

__version__ = "0.1.0"

# The names are listed once, in __init__.pyi, where editors and type checkers find them too.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [*__all__, "__version__"]
