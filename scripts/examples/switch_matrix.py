"""A bench script in which a switch matrix makes every connection.

vnacal sim pna --port 5025 --switch-port 5026      # or real hardware
python switch_matrix.py TCPIP::127.0.0.1::5025::SOCKET TCPIP::127.0.0.1::5026::SOCKET
"""

import sys

import pyvisa

import vnacal

analyzer_address, switch_address = sys.argv[1:]
CHANNELS = {
    "short@1": 101,
    "open@1": 102,
    "load@1": 103,
    "short@2": 201,
    "open@2": 202,
    "load@2": 203,
    "thru@1,2": 301,
    "dut@1,2": 401,
}
switch = pyvisa.ResourceManager().open_resource(
    switch_address, read_termination="\n", write_termination="\n"
)


def connect(connection):
    switch.query(f"ROUT:CLOS (@{CHANNELS[connection.label]});*OPC?")


with switch, vnacal.Bench(analyzer_address, archive="lot.h5", connect=connect) as bench:
    bench.configure(start="1 GHz", stop="4 GHz", points=201, if_bandwidth="1 kHz", power=-10)
    bench.calibrate("solt", kit="85033E")
    bench.measure("filter-1", tags={"lot": "A"}).write("filter-1.s2p")
