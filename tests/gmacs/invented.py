"""A small invented GMACS assessment, written in the grammar of any version.

It has two sexes, a pot fishery, trawl bycatch and a survey. Lines that tests change end in a comment that names them.
"""

import math
import re

YEARS = range(2001, 2013)
FLEETS = ("Pot", "Trawl", "Survey")
SEXES = {0: "undetermined", 1: "male", 2: "female"}
TYPES = {0: "total", 1: "retained", 2: "discard"}
STATES = {0: "undetermined", 1: "mature", 2: "immature"}
ECONOMICS = "1 2 3 4 5  9 9 0  70 70 0  1"  # prices, days, costs and a recruitment code
CONSTANT = "0 0 0 0 0 0 0.3"  # no blocks, link or random walk


def write_folder(folder, version=20, labelled=False, terminal_molt=False):
    """`version` is the last number, as 20 is of 2.20.20. In 2.20.35 only the letters change the data file."""
    folder.mkdir(parents=True, exist_ok=True)
    texts = {
        "gmacs.dat": MAIN.replace("0 0.1", "0 0 0.1") if version >= 34 else MAIN,
        "red.dat": _data(version, labelled, terminal_molt),
        "red.ctl": _control(version, terminal_molt),
        "red.prj": _projection(version),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    return folder


def edit(folder, file, label, values):
    """Replace the values on the line with a comment, and return the line's number."""
    lines = (folder / file).read_text(encoding="utf-8").split("\n")
    (i,) = [i for i, line in enumerate(lines) if line.endswith(f"# {label}")]
    lines[i] = f"{values}  # {label}"
    (folder / file).write_text("\n".join(lines), encoding="utf-8", newline="\n")
    return i + 1


def wave(year, shift, size=0.2):
    return 1 + size * math.sin(0.9 * year + shift)


MAIN = """red.dat  # data file
red.ctl
red.prj
t 1000s Invented_red_crab
0 0.1  # jitter
1 0 1 0 0
0  # peel
10  # last phase
-1 1 0 0
9999
"""

PROJECTION = """0  # yields
0 1 1  # fixed fleets
2002 2011  # recruit years
0 0
2008 0  # F years
0 0  0 0  0  2010 2012
0.35
3  # tier
0.1 0.25 1
0.8  # ABC multiplier
0
2020 1 2 0 0.2 1 1 -1
0 0 0 0 0 0 0 0 0 0 0 0 0
1 6 2002 2011 1000 0.6 0.2 -999
0 0 0  # State rule
10 0
9999
"""


def _projection(version):
    text = PROJECTION.replace("0  # yields", "0 0  # yields") if version >= 40 else PROJECTION
    return text.replace("  # State rule", f" {ECONOMICS}  # State rule") if version == 40 else text


def _data(version, labelled, terminal_molt):
    lines = [
        "2001 2012  # years",
        "3  # seasons",
        "3  # fleets",
        f"2 {'1 2' if terminal_molt else '2 1'}  # sexes, shells and maturities",
        "5  # classes",
        "3 3 3 1",
        "5 4  # last classes",
        "60 75 90 105 120 135  # edges",
        "2",
        *(f"{0.3 + 0.1 * (year > 2006):.1f} 0 {0.7 - 0.1 * (year > 2006):.1f}  # M shares {year}" for year in YEARS),
        " ".join(FLEETS) + "  # fleet names",
        "1 1 1  # season types",
        *_catches(version, labelled),
        *_indices(version, labelled, terminal_molt),
        *_compositions(labelled, terminal_molt),
        *_growth_data(terminal_molt),
        *["0  # ogives"] * (version >= 36),
        "0 0  # environment",
        "9999",
    ]
    return "\n".join(lines) + "\n"


def _catches(version, labelled):
    # Fleet, sex, type, units, level, discard mortality and years. The trawl catch of 2003 is known only by its effort.
    series = [(1, 1, 1, 1, 300, 0.2, [y for y in YEARS if y != 2005]), (1, 2, 2, 2, 40, 0.2, YEARS[6:])]
    series += [(2, 0, 2, 1, 25, 0.8, YEARS)]
    lines = [f"{int(labelled)}{' 0' * (version >= 36)} 3  # catch series"] + [
        " ".join(str(len(each[-1])) for each in series) + "  # catch rows"
    ] * (not labelled)
    for i, (fleet, sex, kind, units, level, mortality, years) in enumerate(series, 1):
        if labelled:
            measure = "biomass" if units == 1 else "abundance"
            lines.append(
                f"{measure} {TYPES[kind]} {FLEETS[fleet - 1]} {SEXES[sex]} undetermined undetermined {len(years)}"
            )
        for year in years:
            amount, effort = level * wave(year, i) * ((fleet, year) != (2, 2003)), 10 * wave(year, 2.7) * (fleet == 2)
            middle = f"{amount:.1f} 0.1" if labelled else f"{fleet} {sex} {amount:.1f} 0.1 {kind} {units}"
            averaged = f" {int(amount * effort > 0)}" * (labelled and version >= 36)
            lines.append(
                f"{year} 2 {middle} {2 if i == 2 else 1} {effort:.1f}{averaged} {mortality}  # catch {i} {year}"
            )
    return lines


def _indices(version, labelled, terminal_molt):
    # Index, fleet, sex, maturity, season, level, units and timing. The survey of 2013 opens the coming year.
    mature = int(terminal_molt)
    series = [(1, 3, 1, mature, 1, 2500, 1, 0, range(2001, 2014)), (2, 1, 1, 0, 2, 8, 2, 0.5, YEARS[5:])]
    lines = [f"{int(labelled)} 2"] + ["1 2", "20  # index rows"] * (not labelled)
    for i, fleet, sex, maturity, season, level, units, timing, years in series:
        if labelled:
            kind = "biomass sel" if i == 1 else "abundance sel+ret"
            lines.append(f"{kind} {FLEETS[fleet - 1]} {SEXES[sex]} {STATES[maturity]} undetermined {len(years)}")
        for year in years:
            of = "" if labelled else f"{fleet} {sex} {maturity} "
            more = f" {i}" if version >= 27 and not labelled else ""
            value = level * wave(year, 0.4 * i, 0.15) * wave(3 * year, i, 0.1)
            lines.append(f"{i} {year} {season} {of}{value:.2f} 0.15 {units} {timing}{more}  # index {i} {year}")
    return lines + ["999"] * (version >= 29 and not labelled)


def _compositions(labelled, terminal_molt):
    # Fleet, sex, type, season, sample size and counts. The survey's two sexes are joined.
    series = [
        (1, 1, 1, 2, 30, (0, 1, 10, 45, 44)),
        (3, 1, 0, 1, 40, (30, 32, 24, 16, 12)),
        (3, 2, 0, 1, 25, (28, 30, 22, 18)),
    ]
    lines = [f"{int(labelled)} 3"] + ["6 6 6", "5 5 4  # bins"] * (not labelled)
    for i, (fleet, sex, kind, season, size, counts) in enumerate(series, 1):
        if labelled:
            lines.append(f"{TYPES[kind]} {FLEETS[fleet - 1]} {SEXES[sex]} undetermined undetermined 6 {len(counts)}")
        for year in YEARS[1::2]:
            of = "" if labelled else f"{fleet} {sex} {kind} 0 0 "
            values = " ".join(str(round(n * wave(year, i - j, 0.3))) for j, n in enumerate(counts))
            lines.append(f"{year} {season} {of}{size} {values}  # composition {i} {year}")
    return lines


def _growth_data(terminal_molt):
    if terminal_molt:
        return ["1 4  # growth data", "70 1 15 0.2", "95 1 13 0.2", "70 2 12 0.2", "85 2 9 0.2  # last increment"]
    tags = [(1, 2, 1, 9), (1, 3, 2, 6), (2, 3, 1, 8), (2, 2, 1, 2), (3, 4, 1, 7), (3, 3, 1, 3), (4, 5, 2, 5)]
    return ["3 7  # growth data", *(f"{a} 1 {b} {years} 1 1 2008 {n}  # tags {a} to {b}" for a, b, years, n in tags)]


def _control(version, terminal_molt):
    def leading(label, start, lower, upper, phase):
        row = f"0 0 1 {phase} {CONSTANT}" if version >= 32 else f"{phase} 0 0 1"
        return f"{start} {lower} {upper} {row}  # {label}"

    def long(label, start, lower, upper, phase, blocks=0):
        return f"{start} {lower} {upper} 0 1 9 {phase} {blocks} 0 0 0 0 0 0.3  # {label}"

    everything, nothing = (6, 5) if version >= 29 else (5, 6)
    maturing = ["0.05 0.2 0.5 0.8 1", "0.1 0.4 0.7 0.9 1", "0.2 0.6 0.9 1"] * terminal_molt
    immature = ["1 0 0 0 0 0 0 0 0 0 0 0.3 0", "0 0 0 0 2 0 0 0 0 0 0 0.3 0"] if terminal_molt else ["", ""]
    lines = [
        "2  # block groups",
        "1 1",
        "2004 2005",
        "2008 0  # second block",
        *["0  # covariate sets"] * (version >= 32),
        f"2001 2012 {int(terminal_molt)} 2 3 0.5  # deviations",
        "3 1  # initial condition",
        "1 0  # lambda and stock-recruit",
        "0 200 4  # equilibrium",
        "1990 1995 2050 2060" + " 0" * (version >= 29),
        *["0  # females as males"] * (version >= 33),
        leading("R0", 7, -10, 20, -1),
        leading("initial recruits", 8.5, -10, 20, 1),
        leading("mean recruits", 6.5, -10, 20, 1),
        leading("recruit size", 70, 50, 100, -1),
        leading("recruit scale", 0.8, 0.1, 5, -1),
        leading("female recruit size", -0.02, -1, 1, -1),
        leading("female recruit scale", 0, -1, 1, -1),
        leading("sigma R", -0.7, -5, 1, -1),
        leading("steepness", 0.75, 0.2, 1, -1),
        leading("autocorrelation", 0.01, 0, 1, -1),
        *(
            leading(f"cell {i}", *((-100, -101, 5, -1) if i % 5 == 0 and i > 10 else (-0.5, -10, 5, 2)))
            for i in range(2, 21)
        ),
        "1  # weight type",
        *(["1e-6 3", "1.1e-6 2.9"] if not terminal_molt else ["1e-6 3", "0.9e-6 3", "1.1e-6 2.9", "1e-6 2.9"]),
        "0 0.2 0.8 1 1",
        "0 0.6 1 1 1",
        "0 0 0 1 1",
        "0 0 0 0 0",
        "2 2 0",
        "3 1 0  # male growth",
        "3 1 0  # female growth",
        *(
            ["1 0  # male molting", "1 0", "0 2  # male maturing", "0 0"]
            if terminal_molt
            else ["2 0  # male molting", "1 0"]
        ),
        long("male increment", 18, 5, 40, -1 if terminal_molt else 3),
        long("male decline", 0.04, -0.1, 0.2, -1),
        long("male scale", 0.8, 0.1, 5, -1),
        long("female increment", 16, 5, 40, -1),
        long("female decline", 0.07, -0.1, 0.2, -1),
        long("female scale", 0.8, 0.1, 5, -1),
        *([] if terminal_molt else [long("molting midpoint", 125, 80, 200, -1), long("molting CV", 0.1, 0.01, 1, -1)]),
        *maturing,
        "0 0 0 0 0 1 1 0 0 0 0 0.3 0  # male M settings",
        immature[0],
        "1 0 0 0 0 0 0 0 0 0 0 0.3 1  # female M settings",
        immature[1],
        "0.2 0.05 1 2 0.2 0.1 4  # male M",
        "0.3 -2 2 1 0 0.5 4  # M block",
        *["0.1 -1 1 0 0 1 -1"] * terminal_molt,
        "0.1 -1 1 1 0 0.2 4  # female M",
        "1 0 0  # selectivity by sex",
        f"2 {everything} 2  # male selectivity",
        f"2 {everything} 2  # female selectivity",
        "0 0 0  # within",
        "0 0 0  # male extras",
        "0 0 0",
        "1 0 1  # male maximum is 1",
        "1 0 1",
        "0 0 0  # male reference class",
        "0 0 0",
        "1 0 0",
        f"2 {nothing} {nothing}  # male retention",
        f"{nothing} {nothing} {nothing}",
        "1 0 0  0 0 0",
        "0 0 0  0 0 0",
        "0 0 0  0 0 0  # maximum retention",
        long("pot midpoint", 100, 60, 140, 3, blocks=2),
        long("pot width", 8, 1, 30, -1),
        "104 60 140 1 100 10 3 0  # pot midpoint block",
        long("survey midpoint", 65, 20, 120, 3),
        long("survey width", 10, 1, 30, -1),
        long("female pot midpoint", 90, 60, 140, -1),
        long("female pot width", 8, 1, 30, -1),
        long("retention midpoint", 104, 80, 130, -1),
        long("retention width", 3, 1, 30, -1),
        "0 1 1 0 0 0 0 0 0 0.3  # survey q settings",
        "0 2 0.5 0 0 0 0 0 0 0.3  # CPUE q settings",
        "1 0.1 2 0 0 1 -1  # survey q",
        "0.01 0 1 0 0 1 1  # CPUE q",
        "0 0 0 0 0 0 0.3  # survey CV settings",
        "0 0 0 0 0 0 0.3  # CPUE CV settings",
        "0.0001 0.00001 1 0 0 1 -1",
        "0.1 0.001 1 0 0 1 -1  # CPUE extra CV",
        "0.2 0.3 0.5 20 1 1 -12 4 -10 10 -10 10  # pot F",
        "0.01 1 0.5 20 1 -1 -12 4 -10 10 -10 10",
        "0 0 2 20 -1 -1 -12 4 -10 10 -10 10",
        "1 2 2  # likelihoods",
        "0 0 0  # tail compression",
        *["0 0 0  # tail shares"] * (version >= 15),
        "1 2 2  # aggregation",
        "1 2 2  # predictions",
        "1 0.5 0.5",
        "1 1 1",
        *["0 0 0  # linked indices"] * (version >= 15),
        "1 0.1 10 0 0 1 -1  # first multiplier",
        "1 0.1 10 0 0 1 -1  # second multiplier",
        "1  # tag emphasis",
        "1 1 2",
        *["1 1 0.01 0.01"] * 3,
        "1000 1 0 0 0 0.5 2 0 0 0 1 1 1  # penalties",
        "9999",
    ]
    return "\n".join(lines) + "\n"


def write_tanner(folder):
    """The folder of 2.20.37, with the options that the Tanner crab and two-area models brought."""
    write_folder(folder, 37, labelled=True, terminal_molt=True)
    data = folder / "red.dat"
    females = re.sub(r"(  # composition 3)", r" 0\1", data.read_text(encoding="utf-8"))
    data.write_text(females.replace("undetermined 6 4", "undetermined 6 5"), encoding="utf-8")
    control = folder / "red.ctl"
    text = re.sub(r".*  # cell \d+\n", "", control.read_text(encoding="utf-8"))
    control.write_text(text.replace("0.2 0.6 0.9 1\n", "0.2 0.6 0.9 1 1\n"), encoding="utf-8")
    ogives = "1 BINOMIAL 2  2 70 100 135  2\n2004 1 3 1 1 85 1 50 0.3 0\n2004 1 3 1 1 117 2 20 0.9 0"
    reach = "".join(f"{row} -1 0 0 -1 {CONSTANT}\n" for row in ("8 1 30", "90 60 140", "9 1 30", "0.25 0 1"))
    for file, label, values in [
        ("red.dat", "sexes, shells and maturities", "2 2 2"),
        ("red.dat", "last classes", "5 5"),
        ("red.dat", "catch series", "1 1 3"),
        ("red.dat", "ogives", ogives),
        ("red.ctl", "initial condition", "5 1"),
        ("red.ctl", "initial recruits", f"8.5 -10 20 -1 0 1 -1 {CONSTANT}"),
        ("red.ctl", "lambda and stock-recruit", "-1 0"),
        ("red.ctl", "females as males", "1"),
        ("red.ctl", "mean recruits", "6.5 -10 20 -1 0 1 1 2 0 0 0 0 0 0"),
        ("red.ctl", "autocorrelation", f"0.01 0 1 0 0 1 -1 {CONSTANT}  6 -10 20 -1 0 1 1 0"),
        ("red.ctl", "male growth", "9 1 0"),
        ("red.ctl", "female selectivity", "15 6 2"),
        ("red.ctl", "survey midpoint", "65 20 120 0 1 9 3 0 0 0 0 1 1 0.3"),
        ("red.ctl", "female pot midpoint", reach),
        ("red.ctl", "female pot width", f"130 120 140 -1 0 0 -1 {CONSTANT}"),
        ("red.ctl", "likelihoods", "6 7 7"),
        ("red.ctl", "predictions", "1 -2 -2"),
    ]:
        edit(folder, file, label, values)
    return folder


def order_of(data):
    """The names of the values of a gmacs.par, as the data folder of a saved or imported stock lists them."""
    return (data / "gmacs.order").read_text(encoding="utf-8").splitlines()[1:]
