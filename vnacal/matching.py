"""Networks that match a load to a source at one frequency.

Each function takes `(load, f0, z0=50)` and returns a list of `Design`, the widest first, judged at
`return_loss` dB. The load is an impedance in ohm, taken as constant, or a one-port sweep: a
`Network`, a path or a scikit-rf network. Lines take their speed and loss from `medium`, air by
default. A matched load gets one design without parts; one that absorbs no power is an `InputError`.
"""

from vnacal.design._design import Band, Design
from vnacal.design._l_section import l_section
from vnacal.design._parts import Part
from vnacal.design._stubs import double_stub, single_stub, triple_stub
from vnacal.design._transformers import coupled_line, quarter_wave

__all__ = [
    "Band",
    "Design",
    "Part",
    "coupled_line",
    "double_stub",
    "l_section",
    "quarter_wave",
    "single_stub",
    "triple_stub",
]
