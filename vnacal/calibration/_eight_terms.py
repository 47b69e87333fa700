"""Between two error boxes with switch terms, and twelve terms.

Arrays have frequency last. A switch term is a/b at the idle port: forward is a2/b2 while port 1
drives. Raw data that are free of switch error obey the 8-term model: box, device, box.
"""

import numpy as np

from vnacal._types import Complexes


def unswitched(raw: Complexes, switch: Complexes) -> Complexes:
    """What `raw` (2,2,...) would read if the idle port reflected nothing; `switch` is (2,F).

    The waves into the ports are the columns of [[1, Γr M12], [Γf M21, 1]], and S is M over that.
    """
    (m11, m12), (m21, m22) = raw
    into_second, into_first = switch[0] * m21, switch[1] * m12
    rows = [
        [m11 - m12 * into_second, m12 - m11 * into_first],
        [m21 - m22 * into_second, m22 - m21 * into_first],
    ]
    return np.asarray(np.array(rows) * (1 / (1 - into_first * into_second)))


def join_ports(planes: Complexes, transmission: Complexes, switch: Complexes) -> None:
    """Fill in load match and transmission tracking, once each port has its own three terms.

    `transmission` is e10 e32, the forward path through both boxes; the reverse one is ER ER' over
    it. With the receiving port's terms, EL = ES + ER Γ/(1 − ED Γ) and ET = e10 e32/(1 − ED Γ).
    """
    paths = transmission, planes[2, 0, 0] * planes[2, 1, 1] / transmission
    for source, receiver in ((0, 1), (1, 0)):
        directivity, match, tracking = planes[:, receiver, receiver]
        echoes = 1 / (1 - directivity * switch[source])
        planes[1, receiver, source] = match + tracking * switch[source] * echoes
        planes[2, receiver, source] = paths[source] * echoes


def split_ports(planes: Complexes) -> tuple[Complexes, Complexes]:
    """The inverse of `join_ports`: e10 e32 (F,) and the switch terms (2,F).

    Twelve terms give e10 e32 twice, once for each direction. This is their geometric mean.
    """
    switch, paths = [], []
    for source, receiver in ((0, 1), (1, 0)):
        directivity, match, tracking = planes[:, receiver, receiver]
        excess = planes[1, receiver, source] - match
        switch.append(excess / (tracking + directivity * excess))
        paths.append(planes[2, receiver, source] * (1 - directivity * switch[-1]))
    disagreement = planes[2, 0, 0] * planes[2, 1, 1] / (paths[0] * paths[1])
    return paths[0] * np.sqrt(disagreement), np.array(switch)
