"""CGMES and UCTE files, written here for a grid of two or three buses."""

import zipfile

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from proxal_studio import InputError, Study
from proxal_studio.network import read_network
from proxal_studio.network.arrays import solver_branches

from .physics import assert_same_tables, messages

UCTE = """##C 2007.05.01
##N
##ZDE
DNORD_11 Nörd         0 2 400.00       0       0 -90.000       0 -10.000 -500.00 200.000 -200.00
DSUED_11 Sued         0 0        40.0000 10.0000       0       0

DSUED_51 Town         0 0        50.0000       0       0       0
##L
DNORD_11 DSUED_11 1 0 0.5000 5.0000 100.0000   1000 First
DNORD_11 DSUED_11 2 0 0.5000 5.0000 100.0000        Second
##T
DSUED_51 DSUED_11 1 0 110.0 380.0 160.0 0.2000 9.0000 -6.00000 4.0000    420 Step
"""
CIM = "http://iec.ch/TC57/2013/CIM-schema-cim16#"


def item(kind, name, about=False, /, **fields):
    """A value that starts with # or http is a reference."""
    cells = []
    for field, value in fields.items():
        tag = f"cim:{kind}.{field}"
        refers = str(value).startswith(("#", "http"))
        cells.append(f'<{tag} rdf:resource="{value}"/>' if refers else f"<{tag}>{value}</{tag}>")
    identity = f'rdf:about="#{name}"' if about else f'rdf:ID="{name}"'
    return f"<cim:{kind} {identity}>{''.join(cells)}</cim:{kind}>"


def cgmes_files():
    """A generator feeds 30 MW over a 110 kV line, limited to 500 A and for a while to 600 A."""
    terminals = {"tg": ("G", "A", 1), "ta": ("L", "A", 1), "tb": ("L", "B", 2), "tl": ("D", "B", 1)}
    terminals["tm"] = ("M", "B", 1)
    eq = [
        item("BaseVoltage", "kv", nominalVoltage=110),
        item("Substation", "S", name="S"),
        item("VoltageLevel", "V", BaseVoltage="#kv", Substation="#S"),
        item("ACLineSegment", "L", name="Tie", r=1, x=10, bch=0, length=5, BaseVoltage="#kv"),
        item("EnergyConsumer", "D", name="Town"),
        item("AsynchronousMachine", "M", name="Pump", ratedS=3, ratedMechanicalPower=2),
        item("GeneratingUnit", "U", minOperatingP=0, maxOperatingP=80),
        item(
            "RegulatingControl", "R", mode=f"{CIM}RegulatingControlModeKind.voltage", Terminal="#tg"
        ),
        item(
            "SynchronousMachine",
            "G",
            GeneratingUnit="#U",
            RegulatingControl="#R",
            minQ=-50,
            maxQ=50,
        ),
        item("OperationalLimitSet", "set", Terminal="#tb"),
    ]
    for kind, amperes in {"patl": 500, "tatl": 600, "patlt": 400}.items():
        eq.append(item("OperationalLimitType", kind, limitType=f"{CIM}LimitTypeKind.{kind}"))
        kinds = {"OperationalLimitSet": "#set", "OperationalLimitType": f"#{kind}"}
        eq.append(item("CurrentLimit", f"i{kind}", value=amperes, **kinds))
    tp = [
        item("TopologicalNode", n, BaseVoltage="#kv", ConnectivityNodeContainer="#V") for n in "AB"
    ]
    ssh = [
        item("EnergyConsumer", "D", True, p=28, q=4),
        item(
            "SynchronousMachine", "G", True, p=-30, q=0, referencePriority=1, controlEnabled="true"
        ),
        item("AsynchronousMachine", "M", True, p=2, q=1),
        item("RegulatingControl", "R", True, enabled="true", targetValue=112.2),
    ]
    for name, (equipment, node, end) in terminals.items():
        eq.append(item("Terminal", name, ConductingEquipment=f"#{equipment}", sequenceNumber=end))
        tp.append(item("Terminal", name, True, TopologicalNode=f"#{node}"))
        ssh.append(item("Terminal", name, True, connected="true"))
    return {
        f"{profile}.xml": f'<rdf:RDF xmlns:cim="{CIM}" '
        'xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#" '
        'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><md:FullModel rdf:about="m">'
        f"<md:Model.profile>http://entsoe.eu/CIM/{profile}/3/1</md:Model.profile></md:FullModel>"
        f"{''.join(items)}</rdf:RDF>"
        for profile, items in {
            "EquipmentCore": eq,
            "Topology": tp,
            "SteadyStateHypothesis": ssh,
        }.items()
    }


def write_archive(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def limits_in_amperes(network, ratings):
    return (
        1000 * ratings[:, 0] * network.base_mva / np.sqrt(3) / network.branches.from_kv.to_numpy()
    )


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_a_ucte_file_keeps_its_limits(tmp_path, encoding):
    (tmp_path / "grid.UCT").write_text(UCTE, encoding=encoding, newline="\r\n")
    network = read_network(tmp_path / "grid.UCT")
    assert network.format == "ucte"
    amperes = limits_in_amperes(network, solver_branches(network).rating)
    assert amperes == approx([1000, np.inf, 420 * 110 / 380])
    limits = ["min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"]
    assert network.units.loc["gen 0", limits].tolist() == [10, 500, -200, 200]
    assert "the largest generator" in messages(network, "slack")


def test_a_ucte_line_needs_its_nodes(tmp_path):
    (tmp_path / "grid.uct").write_text(UCTE.replace("DSUED_11 2", "DWEST_11 2"), encoding="utf-8")
    with pytest.raises(InputError, match="block ##L: there is no node 'DWEST_11'"):
        read_network(tmp_path / "grid.uct")


def test_a_cgmes_model_keeps_its_limits_and_is_saved_and_exported(tmp_path):
    files = cgmes_files()
    topology = {"Topology.xml": files.pop("Topology.xml")}
    archives = [
        write_archive(tmp_path / "a.zip", files),
        write_archive(tmp_path / "b.zip", topology),
    ]
    study = Study(archives, workers=1)
    network, branches = study.network, solver_branches(study.network)
    assert network.format == "cgmes"
    assert limits_in_amperes(network, branches.rating) == approx([500])
    assert limits_in_amperes(network, branches.emergency_rating) == approx([600])
    assert_same_tables(read_network(tmp_path), network)
    study.save(tmp_path / "saved")
    result = Study.from_file(tmp_path / "saved").solve()
    net = result.to_pandapower(1, "base")
    pp.runpp(net, numba=False)
    assert net.res_gen.p_mw[0] == approx(result.generation_cost, abs=1e-4)
    assert 30 < result.generation_cost < 30.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, r"the equipment \(EQ\) profile is missing"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE or entities"),
        ("<a>" * 99, "nested more than 64"),
        ("<a><b></a>", r"not valid XML \(mismatched tag: line 1"),
        ("<a/>", "not a CGMES file"),
    ],
)
def test_faulty_cgmes_files_are_refused(tmp_path, text, message):
    files = cgmes_files() | {"EquipmentCore.xml": text}
    path = write_archive(tmp_path / "a.zip", {name: text for name, text in files.items() if text})
    with pytest.raises(InputError, match=rf"a\.zip.*{message}"):
        read_network(path)
