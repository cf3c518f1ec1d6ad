from ._hv import hv_curves as hv_curves
from ._hv import hv_misfit as hv_misfit
from ._layers import gravity_fit as gravity_fit
from ._layers import layers as layers
from ._maps import map as map
from ._section import section as section
