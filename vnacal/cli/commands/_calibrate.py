from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vnacal._errors import InputError
from vnacal._units import whole_number
from vnacal.cli._options import (
    Address,
    ArchivePath,
    Driver,
    Json,
    Kits,
    Timeout,
    parse_pairs,
    parse_ports,
)
from vnacal.cli._output import CHECK_FAILED, emit, progress_bar

if TYPE_CHECKING:
    from vnacal.archive import Archive
    from vnacal.bench import Bench

Reflect = Annotated[list[Path] | None, typer.Option(help="Raw file; repeat for one per port.")]
TwoPort = Annotated[list[Path] | None, typer.Option(help="Raw two-port file.")]


def command(
    archive: ArchivePath,
    kit: Kits = None,
    method: Annotated[
        str | None,
        typer.Option(
            help="sol, solt, one-path, solr, trl, trm or response. Default: solt, or sol."
        ),
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(help="An option of the method, as KEY=VALUE.")
    ] = None,
    ports: Annotated[str | None, typer.Option(help="The analyzer's ports, such as 1,2.")] = None,
    address: Address = None,
    start: Annotated[str | None, typer.Option(help="First frequency, such as 10MHz.")] = None,
    stop: Annotated[str | None, typer.Option(help="Last frequency.")] = None,
    points: Annotated[int | None, typer.Option(help="Number of points.")] = None,
    spacing: Annotated[str | None, typer.Option(help="linear or log.")] = None,
    segment: Annotated[list[str] | None, typer.Option(help="START:STOP:POINTS; repeat.")] = None,
    if_bandwidth: Annotated[str | None, typer.Option(help="IF bandwidth, such as 1kHz.")] = None,
    power: Annotated[str | None, typer.Option(help="Source power in dBm.")] = None,
    averages: Annotated[int | None, typer.Option(help="Sweeps to average.")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with an interrupted calibration.")
    ] = False,
    remeasure: Annotated[
        list[str] | None,
        typer.Option(help="Measure only this standard of the latest calibration, such as open@1."),
    ] = None,
    upload: Annotated[
        bool, typer.Option("--upload", help="Also make it the analyzer's own calibration.")
    ] = False,
    driver: Driver = None,
    timeout: Timeout = "10 s",
    short: Reflect = None,
    open: Reflect = None,
    load: Reflect = None,
    reflect: Reflect = None,
    thru: TwoPort = None,
    isolation: TwoPort = None,
    line: Annotated[list[Path] | None, typer.Option(help="Raw TRL line; repeat.")] = None,
    switch_terms: Annotated[
        Path | None, typer.Option(help="A two-port file: forward in S21, reverse in S12.")
    ] = None,
    standard: Annotated[
        list[str] | None, typer.Option(help="Any other raw standard, as thru@1,3=FILE.")
    ] = None,
    imported: Annotated[
        Path | None, typer.Option("--import", help="Another tool's calibration file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Calibrate from an analyzer (--address) or from files."""
    from vnacal.archive import Archive

    stored, options = Archive(archive), parse_pairs(option, "--option")
    reflects = {"short": short, "open": open, "load": load, "reflect": reflect}
    paths = {"thru": thru, "isolation": isolation, "line": line}
    paths["switch"] = [switch_terms] if switch_terms else None
    sweep = {"start": start, "stop": stop, "points": points, "spacing": spacing, "power": power}
    sweep |= {"if_bandwidth": if_bandwidth, "averages": averages}
    changes: dict[str, Any] = {name: value for name, value in sweep.items() if value is not None}
    changes |= {"segments": [text.split(":") for text in segment]} if segment else {}
    from_files = any([*reflects.values(), *paths.values(), standard])
    if [bool(address), from_files, bool(imported)].count(True) != 1:
        raise InputError("Give either --address, or the standards' files, or --import.")
    if not address and (changes or resume or remeasure or upload or driver):
        raise InputError("Sweep settings, --resume, --remeasure and --upload go with --address.")
    if (remeasure and (changes or kit or resume or ports)) or (
        (remeasure or imported) and (method or options)
    ):
        raise InputError("That calibration's method and sweep are fixed; leave those options out.")
    if address:
        from vnacal.bench import Bench
        from vnacal.calibration._method import find_method

        if unknown := options.keys() - set(find_method(method or "solt").options):
            raise InputError(f"{method or 'solt'} has no option {min(unknown)}.")
        changes |= {"ports": parse_ports(ports)} if ports else {}
        with Bench(address, stored, driver=driver, timeout=timeout) as bench:
            _guided(bench, changes, method, kit, options, resume, remeasure)
            number = bench._station.status().calibration
            if upload and _is_sound(stored, number):
                bench.upload_terms()
    elif imported:
        from vnacal.formats import read_calibration

        port = whole_number(ports, "--ports, with --import,") if ports else None
        number = stored.add_calibration(read_calibration(imported, kit=kit or None, port=port))
    else:
        from vnacal.calibration._calibration import solve
        from vnacal.cli._standard_files import recipe_from_files

        recipe = recipe_from_files(
            method,
            kit,
            parse_ports(ports),
            {name: files or () for name, files in reflects.items()},
            {name: files or () for name, files in paths.items()},
            parse_pairs(standard, "--standard"),
            options,
        )
        number = stored.add_calibration(solve(recipe))
    _show(stored, number, as_json)
    if not _is_sound(stored, number):
        raise typer.Exit(CHECK_FAILED)


def _guided(
    bench: Bench,
    changes: dict[str, Any],
    method: str | None,
    kit: list[str] | None,
    options: dict[str, Any],
    resume: bool,
    remeasure: list[str] | None,
) -> None:
    if changes:
        bench.configure(**changes)
    if remeasure:
        bench.use_calibration()
        bench.remeasure(*remeasure)
        return
    # A bar would draw over the prompts, which count the steps themselves.
    if bench._station.status().simulated_kit is None:
        bench.calibrate(method, kit or None, resume=resume, **options)
        return
    with progress_bar("Calibrating") as progress:
        bench.calibrate(method, kit or None, resume=resume, progress=progress, **options)


def _is_sound(archive: Archive, number: int | None) -> bool:
    return all(finding.severity != "error" for finding in archive.calibration(number).findings)


def _show(archive: Archive, number: int | None, as_json: bool) -> None:
    from dataclasses import asdict

    from vnacal.network._grid import describe_grid

    solved = archive.calibration(number)
    ports = ", ".join(map(str, solved.ports))
    lines = [f"Calibration {number}: {solved.method}, ports {ports}, {describe_grid(solved.f)}"]
    lines += [str(finding) for finding in solved.findings] or ["No findings."]
    data = {
        "calibration": number,
        "method": solved.method,
        "ports": solved.ports,
        "points": len(solved.f),
        "findings": [asdict(finding) for finding in solved.findings],
    }
    emit(as_json, data, "\n".join(lines))
