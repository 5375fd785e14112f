from . import dynamics as dynamics
from . import prepare as prepare
from ._display.section import Section as Section
from ._display.section import open_section as open_section
from ._interface.quick import fit as fit
from ._interface.stock import Stock as Stock
from ._interface.stock import load as load
from ._schema.errors import InputError as InputError
from ._schema.errors import NotApplicable as NotApplicable
from ._schema.own import curve as curve
from ._schema.own import likelihood as likelihood

__version__: str
