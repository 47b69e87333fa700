from pathlib import Path
from typing import Annotated

import typer

from vnacal._errors import InputError
from vnacal.cli._options import Address, ArchivePath, Json, Kits
from vnacal.cli._output import emit

Files = Annotated[list[Path] | None, typer.Option(help="Raw sweep; repeat for one per port.")]
Quantity = Annotated[str | None, typer.Option()]


def command(
    archive: ArchivePath,
    kit: Kits = None,
    address: Address = None,
    short: Files = None,
    open: Files = None,
    load: Files = None,
    thru: Path | None = None,
    isolation: Path | None = None,
    start: Quantity = None,
    stop: Quantity = None,
    points: Quantity = None,
    as_json: Json = False,
) -> None:
    """Calibrate from an analyzer or from files, and archive the result."""
    from vnacal.archive import Archive
    from vnacal.bench import Bench
    from vnacal.calibration.methods import sol, solt

    if address:
        with Bench(address, archive) as bench:
            bench.configure(start=start, stop=stop, points=points)
            calibration = bench.calibrate("solt", kit)
        number = Archive(archive).calibrations()[-1]
    elif short and open and load and kit:
        if thru:
            s, o, m = (files[0] if len(files) == 1 else files for files in (short, open, load))
            calibration = solt(short=s, open=o, load=m, thru=thru, isolation=isolation, kit=kit)
        else:
            calibration = sol(short=short[0], open=open[0], load=load[0], kit=kit)
        number = Archive(archive).add_calibration(calibration)
    else:
        raise InputError("Give --address, or --kit with --short, --open and --load.")
    emit(as_json, {"calibration": number}, f"Calibration {number}: {calibration.method}")
