"""The known-catch model: males by size and shell, with a winter and a summer fishery."""

from crablib._models.known_catch.model import KnownCatchModel

MODEL = KnownCatchModel
