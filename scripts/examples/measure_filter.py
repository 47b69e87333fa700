"""Calibrate and measure one device. The same script runs on a NanoVNA and on a PNA-X.

python measure_filter.py [ADDRESS [KIT]]
"""

import math
import sys

import vnacal

address = sys.argv[1] if len(sys.argv) > 1 else "sim:pna"
kit = sys.argv[2] if len(sys.argv) > 2 else None

with vnacal.Bench(address, archive="filter.h5") as bench:
    bench.configure(start="1 GHz", stop="2.9 GHz", points=101)
    bench.calibrate(kit=kit)
    dut = bench.measure("filter")
dut.write("filter.s2p")
print(f"Least insertion loss: {-20 * math.log10(abs(dut.s[:, 1, 0]).max()):.2f} dB")
