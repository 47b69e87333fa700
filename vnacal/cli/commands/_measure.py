from vnacal._errors import InputError
from vnacal.cli._options import Address, ArchivePath, Json, Steps, Tags, parse_pairs, parse_steps
from vnacal.cli._output import emit


def command(
    archive: ArchivePath,
    name: str,
    address: Address = None,
    step: Steps = None,
    tag: Tags = None,
    as_json: Json = False,
) -> None:
    """Measure a device with the archive's calibration."""
    from vnacal.bench import Bench

    if address is None:
        raise InputError("Give the analyzer's --address.")
    with Bench(address, archive) as bench:
        bench.use_calibration()
        bench.measure(name, parse_steps(step), parse_pairs(tag))
    emit(as_json, {"name": name}, f"Stored {name}.")
