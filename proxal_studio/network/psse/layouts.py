"""The order of a RAW file's sections and of their fields, by version. Dashes are not read."""

OLDEST, NEWEST = 29, 35

_OWNERS = "- " * 8
_MORE_RATES = "- " * 9
_BLOCKS = " ".join(f"N{n} B{n}" for n in range(1, 9))
_SWITCHED_BLOCKS = " ".join(f"S{n} N{n} B{n}" for n in range(1, 9))
_CONVERTER = "I NB ANMX ANMN RC XC EBAS TR TAP - - - - - - -"

# For each kind of line, its layout from each version on.
_LAYOUTS = {
    "header": {29: "IC SBASE REV XFRRAT NXFRAT BASFRQ"},
    "bus": {
        29: "I NAME BASKV IDE GL BL AREA ZONE VM VA",
        31: "I NAME BASKV IDE AREA ZONE - VM VA NVHI NVLO EVHI EVLO",
    },
    "load": {
        29: "I ID STAT - - PL QL IP IQ YP YQ",
        34: "I ID STAT - - PL QL IP IQ YP YQ - - - DGENP DGENQ DGENF",
    },
    "fixed shunt": {29: "I ID STAT GL BL"},
    "generator": {
        29: f"I ID PG QG QT QB VS IREG MBASE - - RT XT - STAT - PT PB {_OWNERS} WMOD WPF",
        35: f"I ID PG QG QT QB VS IREG - MBASE - - RT XT - STAT - PT PB - {_OWNERS} WMOD WPF",
    },
    "branch": {
        29: "I J ID R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT",
        34: f"I J ID R X B NAME RATE1 RATE2 RATE3 {_MORE_RATES} GI BI GJ BJ STAT",
    },
    "switching device": {29: f"I J ID X RATE1 RATE2 RATE3 {_MORE_RATES} STAT - - - NAME"},
    "transformer": {29: f"I J K ID CW CZ CM MAG1 MAG2 - NAME STAT {_OWNERS} - ZCOD"},
    "impedances": {29: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR"},
    "winding": {
        29: "WINDV NOMV ANG RATE1 RATE2 RATE3 COD - RMA RMI - - NTP TAB",
        34: f"WINDV NOMV ANG RATE1 RATE2 RATE3 {_MORE_RATES} COD - RMA RMI - - NTP TAB",
        35: f"WINDV NOMV ANG RATE1 RATE2 RATE3 {_MORE_RATES} COD - - RMA RMI - - NTP TAB",
    },
    "area": {29: "I - PDES"},
    "two-terminal DC": {29: "NAME MDC RDC SETVL VSCHD - RCOMP"},
    "converter": {29: f"{_CONVERTER} XCAP", 35: f"{_CONVERTER} - XCAP"},
    "VSC DC line": {29: "NAME MDC RDC"},
    "VSC converter": {29: "I TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS - - - MAXQ MINQ IREG"},
    "multi-terminal DC": {29: "NAME NCONV NDCBS NDCLN MDC"},
    "FACTS": {29: "NAME I J MODE"},
    "switched shunt": {
        29: f"I MODSW - - - - BINIT {_BLOCKS}",
        30: f"I MODSW - - - - - BINIT {_BLOCKS}",
        32: f"I MODSW - STAT - - - - - BINIT {_BLOCKS}",
        35: f"I ID MODSW - STAT - - - - - - BINIT {_SWITCHED_BLOCKS}",
    },
}


def layout(kind: str, version: int) -> str:
    known = _LAYOUTS.get(kind, {OLDEST: "NAME"})
    return known[max(since for since in known if since <= version)]


def sections(version: int) -> list[str]:
    """Up to the last that is read. Only GNE devices, induction machines and substations follow."""
    return [
        *("bus", "load", *["fixed shunt"] * (version >= 31), "generator", "branch"),
        *["switching device"] * (version >= 34),
        *("transformer", "area", "two-terminal DC", "VSC DC line"),
        *["switched shunt"] * (version < 31),
        *("impedance correction", "multi-terminal DC", "multi-section line", "zone"),
        *("inter-area transfer", "owner", "FACTS", *["switched shunt"] * (version >= 31)),
    ]
