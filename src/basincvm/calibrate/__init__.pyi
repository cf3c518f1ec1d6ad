from . import gravity as gravity
from . import hv as hv
from ._bias import fit_bias as fit_bias
from ._interfaces import pick_interfaces as pick_interfaces
from ._profiles import Profile as Profile
from ._profiles import read_profiles as read_profiles
from ._section import Section as Section
