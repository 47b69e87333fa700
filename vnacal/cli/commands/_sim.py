import contextlib
import time
from typing import Annotated

import typer

from vnacal._errors import InputError
from vnacal.cli._output import note


def command(
    model: Annotated[str, typer.Argument(help="The family to simulate, such as pna.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 0,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the hardware and its noise.")] = 0,
) -> None:
    """Serve a simulated analyzer on loopback, and print its VISA address."""
    from vnacal_sim import Simulator

    try:
        simulator = Simulator(model.lower(), seed=seed)
    except ValueError as error:
        raise InputError(str(error)) from None
    with simulator, contextlib.suppress(KeyboardInterrupt):
        print(simulator.serve(port), flush=True)
        note("Press Ctrl-C to stop.")
        while True:
            time.sleep(1)
