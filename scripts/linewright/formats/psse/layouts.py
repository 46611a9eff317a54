"""The order of a RAW file's sections, and of the fields on each line, by revision.

`_` is a field that is neither read nor exported. So is any after the last that is named.
"""

from functools import cache

REVISIONS = range(29, 37)


def sections(revision: int) -> list[str]:
    def since(first: int, section: str) -> str:
        return section if revision >= first else ""

    early_swshunt = "swshunt" if revision < 31 else ""
    return (
        f"bus load {since(31, 'fixshunt')} {since(36, 'voltagedroop')} generator "
        f"{since(36, 'swdratset')} acline {since(34, 'sysswd')} transformer "
        f"area twotermdc vscdc {early_swshunt} impcor ntermdc msline zone iatrans owner facts "
        f"{since(31, 'swshunt')} {since(32, 'gne')} {since(33, 'indmach')} "
        f"{since(36, 'loadtype interface')} {since(34, 'sub')}"
    ).split()


@cache
def lines(section: str, revision: int) -> list[list[str]]:
    """The fields on each line of one record. A two-winding transformer lacks the last line."""

    def since(first: int, fields: str) -> str:
        return fields if revision >= first else ""

    spare_rates, node = since(34, " _" * 9), since(35, " _")
    winding = "windv{0} nomv{0} ang{0} wdg{0}rate1 wdg{0}rate2 wdg{0}rate3"
    winding += spare_rates + " cod{0} _" + node
    winding += " rma{0} rmi{0} vma{0} vmi{0} ntp{0} tab{0} _ _ cnxa{0}"
    converter = "ibus{0} type{0} _ dcset{0} _ aloss{0} bloss{0} minloss{0} smax{0} imax{0}"
    switched = "ibus _ _ _ _ _ binit" if revision < 30 else "ibus _ _ _ _ _ _ binit"
    if revision >= 32:
        switched = f"ibus{node} _ _ stat _ _ _{node} _ _ binit"
    shunt = "gl bl area zone" if revision < 31 else "area zone owner"
    dummies = " ".join(f"dum{n}" for n in range(1, 10))
    load = f"ibus loadid stat area zone pl ql ip iq yp yq owner{since(31, ' scale')}"
    machine = f"ibus machid pg qg qt qb vs _{node} mbase zr zx rt xt gtap"
    switch_rates = "rsetnam" if revision >= 36 else f"rate1 rate2 rate3{spare_rates}"
    found = {
        "bus": [f"ibus name baskv ide {shunt} vm va" + since(33, " nvhi nvlo evhi evlo")],
        "load": [load + since(33, " intrpt") + since(34, " dgenp dgenq dgenm")],
        "fixshunt": ["ibus shntid stat gl bl"],
        "generator": [f"{machine} stat rmpct pt pb{node} o1 f1"],
        "acline": [
            f"ibus jbus ckt rpu xpu bpu{since(34, ' name')} rate1 rate2 rate3{spare_rates} "
            f"gi bi gj bj stat{since(36, ' bp')}{since(31, ' met')} _ o1 f1"
        ],
        "swdratset": ["rsetnam _ rate1 rate2 rate3"],
        "sysswd": [f"ibus jbus ckt xpu {switch_rates} stat _ _ _ name"],
        "transformer": [
            "ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat o1 f1"
            + since(35, " _" * 7 + " zcod"),
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
            *(winding.format(n) for n in (1, 2, 3)),
        ],
        "twotermdc": ["name mdc rdc setvl vschd _ rcomp", "ipr nbr _ _ rcr", "ipi nbi _ _ rci"],
        "vscdc": ["name mdc rdc", converter.format(1), converter.format(2)],
        "ntermdc": ["name nconv ndcbs ndcln mdc vconv _ vconvn"],
        "ntermdcconv": ["ib _ _ _ _ _ _ _ _ _ _ _ setvl _ _ cnvcod"],
        "ntermdcbus": ["idc ib"],
        "ntermdclink": ["idc jdc _ _ rdc" if revision >= 31 else "idc jdc _ rdc"],
        "msline": [f"ibus jbus mslid{since(31, ' _')} {dummies}"],
        "facts": ["name ibus jbus mode pdes _ _ _ _ _ _ _ _ linx _ _ set1 set2"],
        "swshunt": [switched],
        "indmach": [f"ibus imid stat _ _ area _ _{since(36, ' name')} _ _ _ _ _ pset"],
        "sub": ["isub name lati long"],
        "subnode": ["inode _ ibus stat"],
        "subswd": ["inode jnode _ _ _ stat"],
        "subterm": ["ibus inode"],
    }
    return [line.split() for line in found.get(section, ["name"])]


# A line with more fields than this belongs to another section.
MOST_FIELDS = {"bus": 15, "load": 20, "fixshunt": 7, "area": 7, "zone": 4, "owner": 4, "iatrans": 6}
# How comments name the sections. The first that fits counts.
COMMENT_WORDS = {
    "swdratset": "RATING SET",
    "voltagedroop": "DROOP",
    "loadtype": "LOAD TYPE",
    "sysswd": "SWITCHING DEV",
    "swshunt": "SWITCHED SHUNT",
    "fixshunt": "SHUNT",
    "impcor": "IMPEDANCE CORR",
    "iatrans": "INTER.?AREA",
    "ntermdc": "MULTI.?TERMINAL",
    "msline": "MULTI.?SECTION",
    "twotermdc": "(TWO|2).?TERMINAL",
    "vscdc": "VSC|VOLTAGE.SOURCE",
    "acline": "BRANCH",
    "indmach": "INDUCTION",
    "sub": "SUBSTATION DATA",
    **{name: name for name in ("transformer", "generator", "load", "bus", "area", "zone")},
    **{name: name for name in ("owner", "facts", "gne", "interface")},
}
