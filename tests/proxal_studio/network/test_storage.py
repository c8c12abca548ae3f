"""Stored networks, and the cache made of them."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from pandas.testing import assert_frame_equal

from proxal_studio.errors import InputError
from proxal_studio.network import cache, read_network, storage
from proxal_studio.network.conventions import Conventions

from . import grids
from .physics import assert_same_tables


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache" / "networks"


def test_a_stored_network_is_the_same_and_keeps_its_source(tmp_path, everything):
    storage.store_network(everything, tmp_path)
    loaded = storage.load_network(tmp_path)
    assert_same_tables(loaded, everything)
    assert_frame_equal(loaded.inactive, everything.inactive)
    assert (loaded.findings, loaded.base_mva) == (everything.findings, everything.base_mva)
    assert len(pp.from_json_string(loaded.source.decode()).line) == 9


def as_format_1(network, folder, monkeypatch):
    """Stored without the columns and conventions that format 1 lacks, and opened again."""
    older = replace(
        network,
        conventions=Conventions(),
        buses=network.buses.drop(columns=["area", "zone"]),
        units=network.units.drop(columns=["controls_voltage", "vm_pu"]),
        branches=network.branches.drop(columns=["limits_current", "ratio", "shift_degree"]),
    )
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 1)
        storage.store_network(older, folder)
    return storage.load_network(folder)


def test_format_1_opens_as_if_read_today(tmp_path, everything, read_case, monkeypatch):
    with_load = read_case(gen=grids.GEN + "35 -5 0 0 0 1 100 1 0 -9;", gencost=None)
    assert with_load.units.controls_voltage.tolist() == [True, True, False]
    assert with_load.units.vm_pu.tolist()[:2] == [1.02, 1.01]
    for network in (everything, with_load):
        loaded = as_format_1(network, tmp_path, monkeypatch)
        assert loaded.conventions == network.conventions
        assert_same_tables(loaded, replace(network, buses=network.buses.assign(area="", zone="")))


def test_the_first_release_s_own_file_opens():
    network = storage.load_network(Path(__file__).parents[1] / "runs/fixtures/format-1/run/study")
    assert network.conventions.counts_rows and not network.conventions.uses_emergency_ratings
    assert network.units.controls_voltage.all() and network.units.vm_pu.notna().all()
    assert set(network.buses.area) == {""}


def test_damage_pickles_and_newer_formats_are_refused(tmp_path, everything, monkeypatch):
    path = tmp_path / storage.FILE_NAME
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        storage.store_network(everything, tmp_path)
    with pytest.raises(InputError, match="a newer version"):
        storage.load_network(tmp_path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        storage.load_network(tmp_path)
    np.savez(path, header=np.array([{}], object))
    with pytest.raises(InputError, match="allow_pickle"):
        storage.load_network(tmp_path)


def test_a_second_reading_does_not_import_pandapower(tmp_path, cache_folder):
    pp.to_json(grids.feeder(), str(tmp_path / "first.json"))
    read_network("pandapower:CIGRE_network_mv")
    read_network(tmp_path / "first.json")
    (tmp_path / "first.json").rename(tmp_path / "moved.json")
    code = (
        "import sys; from proxal_studio.network import read_network as read;"
        "print(len(read('pandapower:CIGRE_network_mv').buses), read('moved.json').name,"
        "'pandapower' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert output.split() == ["15", "moved", "False"]
    assert len(list(cache_folder.iterdir())) == 2


class Converter:
    def __init__(self, network):
        self.network, self.calls = network, 0

    def __call__(self):
        self.calls += 1
        return self.network


@pytest.mark.usefixtures("cache_folder")
def test_other_content_or_another_converter_misses_the_cache(everything, monkeypatch):
    convert = Converter(everything)
    for content in (b"a", b"a", b"b"):
        cache.cached(".json", content, convert)
    assert convert.calls == 2
    monkeypatch.setattr(cache, "_converter_version", lambda: b"next")
    cache.cached(".json", b"a", convert)
    assert convert.calls == 3


def test_a_damaged_cache_is_mended(everything, cache_folder):
    convert = Converter(everything)
    cache.cached(".json", b"a", convert)
    [path] = cache_folder.iterdir()
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    for _ in range(2):
        assert_same_tables(cache.cached(".json", b"a", convert), everything)
    assert convert.calls == 2


def test_an_unusable_cache_is_harmless(everything, cache_folder):
    cache_folder.parent.write_text("a file where the folder should be")
    assert cache.cached(".json", b"a", Converter(everything)) is everything


def test_the_cache_drops_what_is_oldest(everything, cache_folder, monkeypatch):
    cache.cached(".json", b"a", Converter(everything))
    [old] = cache_folder.iterdir()
    os.utime(old, (0, 0))
    monkeypatch.setattr(cache, "MAX_BYTES", 1.5 * old.stat().st_size)
    cache.cached(".json", b"b", Converter(everything))
    assert not old.exists() and len(list(cache_folder.iterdir())) == 1
