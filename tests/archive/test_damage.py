"""Files that are not as vnacal left them. VNACAL_FLIPS=20000 makes the long run."""

import json
import os
import random
import tracemalloc
import warnings

import h5py
import numpy as np
import pytest

from tests.archive.lab import contents
from vnacal import Archive, ArchiveError, Deembed, InputError, Network, VnacalWarning
from vnacal.archive.storage._packing import seal


def rewrite(group, change):
    """Change a record as a careful stranger would, with a checksum that fits."""
    record = json.loads(group.attrs["record"])
    del record["crc32"]
    change(record)
    group.attrs["record"] = np.bytes_(seal(record))


def flip(path, dataset):
    with h5py.File(path) as file:
        stored = file[dataset].id
        offset = stored.get_offset() or stored.get_chunk_info(0).byte_offset
    data = bytearray(path.read_bytes())
    data[offset + 9] ^= 1
    path.write_bytes(data)


def test_a_flipped_bit_is_noticed_or_harmless(lab, tmp_path):
    archive = lab.archive(tmp_path / "run.h5", "abcdefghi")  # enough for an indexed group
    archive.recorrect(kit=lab.right_kit, steps=[Deembed(lab.fixture())], name="a")
    sound, expected, chance = archive.path.read_bytes(), contents(archive.path), random.Random(2)
    noticed = 0
    for _ in range(trials := int(os.environ.get("VNACAL_FLIPS", 30))):
        data, at = bytearray(sound), chance.randrange(len(sound))
        data[at] ^= 1 << chance.randrange(8)
        archive.path.write_bytes(data)
        try:
            with warnings.catch_warnings(action="ignore"):
                assert contents(archive.path) == expected, at
        except ArchiveError:
            noticed += 1
            with pytest.raises(ArchiveError):
                archive.verify()
        assert archive.path.read_bytes() == data, at
    assert noticed > trials / 3


def test_damage_is_named_and_spares_the_rest(archive, lab):
    flip(archive.path, "sweeps/2/raw")
    with pytest.raises(ArchiveError, match=r"damaged at /sweeps/2/raw.*checksum"):
        archive.verify()
    before = archive.path.read_bytes()
    with pytest.raises(ArchiveError, match="/sweeps/2/raw"):
        archive.recorrect(kit=lab.right_kit)
    assert archive.path.read_bytes() == before
    assert archive.sweeps("b")[0].corrected.ports == 2
    assert archive.recorrect(kit=lab.right_kit, ids=[1, 3]).changed == 2
    rescued = archive.copy(archive.path.with_name("rescued.h5"), archive.sweeps(["a", "c"]))
    assert rescued.verify().revisions == 4


def test_a_damaged_result_is_made_again_from_raw(archive):
    expected = archive.sweep("b").corrected.s
    flip(archive.path, "sweeps/2/revisions/1/corrected")
    assert [change.name for change in archive.recorrect().changes] == ["b"]
    assert (archive.sweeps("b")[0].corrected.s == expected).all()


def test_a_damaged_index_loses_no_sweep(archive, lab):
    flip(archive.path, "index")
    archive.add_sweep("d", lab.device()[1])
    with pytest.warns(VnacalWarning, match="/index"):
        assert [sweep.name for sweep in archive.sweeps(tags={"lot": "B"})] == ["b", "c"]
    with pytest.raises(ArchiveError, match="/index"):
        archive.verify()


def test_a_misplaced_index_is_not_written_over_a_sweep(archive, lab):
    with h5py.File(archive.path) as file:
        right, wrong = (
            file["index"].id.get_chunk_info(0).byte_offset,
            file["sweeps/1/raw"].id.get_offset(),
        )
    data, expected = archive.path.read_bytes(), archive.sweep(1).raw.s
    at = data.index(right.to_bytes(8, "little"), data.index(b"TREE"))
    archive.path.write_bytes(data[:at] + wrong.to_bytes(8, "little") + data[at + 8 :])
    archive.add_sweep("d", lab.device()[1])
    assert (archive.sweep(1).raw.s == expected).all()
    with pytest.warns(VnacalWarning, match="/index"):
        assert len(archive.sweeps()) == 4


def test_a_damaged_fixture_does_not_spoil_new_sweeps(archive, lab):
    steps = [Deembed(lab.fixture())]
    expected = archive.add_sweep("d", raw := lab.device()[1], steps=steps).corrected.s
    with h5py.File(archive.path) as file:
        (name,) = file["steps"]
    flip(archive.path, f"steps/{name}/left")
    archive.add_sweep("e", raw, steps=steps)
    assert (archive.sweep("e").corrected.s == expected).all()
    assert archive.recorrect(steps=steps, name="e").changed == 0


@pytest.mark.parametrize(("error", "sound"), [(3e-15, True), (1e-7, False)])
def test_verify_computes_again_and_forgives_last_digits(archive, error, sound):
    import zlib

    with h5py.File(archive.path, "r+") as file:
        group = file["sweeps/1/revisions/1"]
        group["corrected"][...] = changed = group["corrected"][()] * (1 + error)
        rewrite(
            group, lambda r: r["corrected"]["fields"]["s"]["at"].update(crc32=zlib.crc32(changed))
        )
    if sound:
        assert archive.verify().revisions == 3
        assert archive.recorrect().changed == 0
    else:
        with pytest.raises(ArchiveError, match=r"sweep 1 \('a'\), revision 1, differs"):
            archive.verify()


@pytest.mark.parametrize("member", ["sweeps/3", "sweeps/2", "sweeps/1/f", "calibrations/1", "kits"])
def test_verify_notices_what_was_deleted(archive, member):
    with h5py.File(archive.path, "r+") as file:
        del file[member]
    with pytest.raises(ArchiveError, match="damaged"):
        archive.verify()


@pytest.mark.parametrize("kept", [0.001, 0.5, 0.9999])
def test_a_truncated_file_is_left_as_it_is(archive, lab, kept):
    data = archive.path.read_bytes()
    archive.path.write_bytes(data := data[: int(len(data) * kept)])
    for use in (archive.sweeps, archive.verify, lambda: archive.add_calibration(lab.calibration())):
        with pytest.raises(ArchiveError, match="truncated"):
            use()
    assert archive.path.read_bytes() == data


@pytest.mark.parametrize("kind", ["text", "hdf5", "modern hdf5 with a tail"])
def test_somebody_elses_file_is_left_alone(lab, tmp_path, kind):
    path = tmp_path / "theirs.h5"
    if kind != "text":
        with h5py.File(path, "w", libver="v108" if "modern" in kind else None) as file:
            file.attrs.update(format="theirs", format_version=1)
            file["sweeps"] = [1, 2]
    with path.open("ab") as file:
        file.write(b"" if kind == "hdf5" else b"a month of notes")
    before, archive = path.read_bytes(), Archive(path)
    for use in (archive.sweeps, lambda: archive.add_calibration(lab.calibration())):
        with pytest.raises(ArchiveError, match="not a vnacal archive"):
            use()
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_a_newer_format_is_refused_by_name(archive):
    with h5py.File(archive.path, "r+") as file:
        file.attrs["format_version"] = 7
    for use in (archive.sweeps, archive.recorrect):
        with pytest.raises(ArchiveError, match=r"format_version 7.*Upgrade"):
            use()


def test_a_newer_kind_of_step_is_refused_by_name(archive, lab):
    archive.add_sweep("d", lab.device()[1], steps=[Deembed(lab.fixture())])
    with h5py.File(archive.path, "r+") as file:
        (step,) = file["steps"].values()
        rewrite(step, lambda record: record["step"].update(kind="teleport"))
    with pytest.raises(ArchiveError, match=r"'teleport'.*Upgrade"):
        archive.sweep("d")
    assert archive.sweep("a").id == 1


@pytest.mark.parametrize(
    "way", ["external link", "linked group", "soft link", "storage", "virtual"]
)
def test_nothing_is_read_from_another_file(archive, tmp_path, way):
    # The other file holds the right data, so that only a refusal to look there can raise.
    (other := tmp_path / "other.h5").write_bytes(archive.path.read_bytes())
    raw = archive.sweep("a").raw.s
    (tmp_path / "raw.bin").write_bytes(raw.tobytes())
    with h5py.File(archive.path, "r+") as file:
        del file[member := "sweeps/1" if way == "linked group" else "sweeps/1/raw"]
        if way == "storage":
            external = [(str(tmp_path / "raw.bin"), 0, raw.nbytes)]
            file.create_dataset(member, raw.shape, raw.dtype, external=external)
        elif way == "virtual":
            layout = h5py.VirtualLayout(raw.shape, raw.dtype)
            layout[...] = h5py.VirtualSource(str(other), member, raw.shape)
            file.create_virtual_dataset(member, layout)
        else:
            file["out" if way == "soft link" else member] = h5py.ExternalLink(str(other), member)
            if way == "soft link":
                file[member] = h5py.SoftLink("/out")
    for use in (archive.verify, lambda: archive.sweep("a")):
        with pytest.raises(ArchiveError, match=r"never (followed|opened)"):
            use()


def test_a_stored_step_cannot_name_a_file(archive, lab, tmp_path):
    archive.add_sweep("d", lab.device()[1], steps=[Deembed(lab.fixture())])
    lab.fixture().write(named := tmp_path / "left.s2p")
    with h5py.File(archive.path, "r+") as file:
        (step,) = file["steps"].values()
        rewrite(step, lambda record: record["step"]["fields"].update(left=str(named)))
    with pytest.raises(ArchiveError, match="by value"):
        archive.sweep("d")


def test_sizes_are_refused_before_memory_is_taken(archive):
    with h5py.File(archive.path, "r+") as file:
        shape = [10**9, 2, 2]
        rewrite(file["sweeps/1"], lambda r: r["raw"]["fields"]["s"]["at"].update(shape=shape))
    wide = Network([1e9], np.zeros((1, 65, 65)))
    long = Network(np.arange(1_000_001), np.zeros(1_000_001))
    tracemalloc.start()
    try:
        with pytest.raises(ArchiveError, match="limit of 1 GiB"):
            archive.sweep("a")
        for raw, limit in ((wide, "limit of 64"), (long, "limit of 1000000")):
            with pytest.raises(InputError, match=limit):
                archive.add_sweep("large", raw)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_a_repacked_archive_is_read_and_can_be_copied(archive, lab, tmp_path):
    with h5py.File(archive.path) as old, h5py.File(tmp_path / "repacked.h5", "w") as new:
        for name in old:
            old.copy(name, new)
        new.attrs.update(old.attrs)
        raw = new.pop("sweeps/1/raw")
        new.create_dataset("sweeps/1/raw", data=raw[()], compression="gzip", shuffle=True)
    repacked = Archive(tmp_path / "repacked.h5")
    assert contents(repacked.path) == contents(archive.path)
    assert repacked.recorrect(kit=lab.right_kit, dry_run=True).changed == 3
    with pytest.raises(ArchiveError, match="rewritten by another program"):
        repacked.recorrect(kit=lab.right_kit)
    assert repacked.copy(tmp_path / "copy.h5").recorrect(kit=lab.right_kit).changed == 3
