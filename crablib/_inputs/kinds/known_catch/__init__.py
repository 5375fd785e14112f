"""Settings of the known-catch model."""

from crablib._inputs.kinds.known_catch.settings import KnownCatch

SETTINGS = KnownCatch
