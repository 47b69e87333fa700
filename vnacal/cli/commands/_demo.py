from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli._options import Json
from vnacal.cli._output import emit, table


def command(
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("vnacal-demo"),
    as_json: Json = False,
) -> None:
    """Run a whole calibration on a simulated analyzer."""
    from vnacal.cli._demonstration import demonstrate

    errors, files = demonstrate(out)
    rows = [(stage, f"{error:.2g}") for stage, error in errors.items()]
    text = table(("Filter data", "Worst error against the truth"), rows)
    emit(as_json, {"errors": errors, "files": files}, "\n".join([text, "", *map(str, files)]))
