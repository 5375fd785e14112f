"""The seasonal size-structured model.

`model` builds it: `frame` holds the dimensions, and `biology`, `shapes`, `fishing`, `observations` and
`compositions` each write their parameters and index arrays into a `design`, in NumPy. `forward` and `population`
are the JAX function of those arrays, and `cycle` is the annual cycle that the advice shares with them.
"""

from crablib._models.seasonal.model import SeasonalModel

MODEL = SeasonalModel
