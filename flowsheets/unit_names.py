"""The one table of the names that plants give to units, and what each means in pint's words."""

import re

# In lower case and without spaces. Cyrillic letters are those of Russian instruments' scales.
_ANY_CASE = {
    # Mass
    "kilogram": "kg kgs кг 千克 公斤",
    "gram": "g gm gce г",
    "tonne": "t te mt tonne tonnes metricton metrictons metrictonne metrictonnes т 吨",
    "kilotonne": "kt",
    "short_ton": "ston stons shortton shorttons uston ustons",
    "long_ton": "longton longtons",
    "pound": "lb lbs lbm #",
    "kilopound": "klb klbs klbm k#",
    "megapound": "mmlb mmlbs",
    "ounce": "oz",
    # Time
    "millisecond": "ms msec",
    "microsecond": "us μs",
    "nanosecond": "ns",
    "second": "s sec secs сек 秒",
    "minute": "min mins мин 分钟",
    "hour": "h hr hrs ч час 小时 时",
    "day": "d сут",
    "week": "wk",
    "year": "y yr",
    # Length and volume
    "meter": "m м 米",
    "millimeter": "mm мм 毫米",
    "centimeter": "cm см",
    "kilometer": "km",
    "inch": "in",
    "foot": "ft feet",
    "yard": "yd",
    "mile": "mi",
    "liter": "l ltr л",
    "kiloliter": "kl",
    "(centimeter**3)": "cc",
    "(meter**3)": "cum cbm 立方米",
    "(foot**3)": "cf acf cuft",
    "gallon": "gal usgal",
    "kilogallon": "kgal",
    "imperial_gallon": "impgal",
    "oil_barrel": "bbl",
    # Force and pressure
    "force_kilogram": "kgf kp кгс",
    "force_pound": "lbf",
    "pascal": "pa па 帕",
    "hectopascal": "hpa",
    "kilopascal": "kpa кпа 千帕",
    "megapascal": "mpa мпа 兆帕",
    "bar": "bar bars бар",
    "millibar": "mbar mb мбар",
    "psi": "psi",
    "ksi": "ksi",
    "atmosphere": "atm атм",
    "technical_atmosphere": "at ksc",
    "torr": "torr",
    "inch_Hg": 'inhg "hg',
    "millimeter_Hg": "mmhg ммртст",
    "centimeter_Hg": "cmhg",
    "inch_H2O_60F": 'inwc inwg inh2o iwc iwg "wc "h2o',
    "millimeter_H2O": "mmwc mmwcl mmwg mmws mmh2o mmaq ммводст",
    "centimeter_H2O": "cmwc cmh2o",
    "meter_H2O": "mwc mh2o",
    "foot_H2O": "ftwc fth2o",
    # Energy and power. Power engineering uses the calorie of the international steam tables.
    "joule": "j дж",
    "kilojoule": "kj кдж",
    "megajoule": "mj мдж",
    "gigajoule": "gj гдж",
    "international_calorie": "cal",
    "kilointernational_calorie": "kcal ккал",
    "megainternational_calorie": "mcal мкал",
    "gigainternational_calorie": "gcal гкал",
    "Btu": "btu btus",
    "kiloBtu": "kbtu",
    "megaBtu": "mmbtu dth",
    "watt_hour": "wh",
    "kilowatt_hour": "kwh kwhr квтч",
    "megawatt_hour": "mwh mwhr мвтч",
    "gigawatt_hour": "gwh",
    "watt": "w вт",
    "kilowatt": "kw kwe kwel kwt kwth квт 千瓦",
    "megawatt": "mw mwe mwel mwt mwth мвт 兆瓦",
    "gigawatt": "gw",
    "horsepower": "hp",
    "volt_ampere": "va var",
    "kilovolt_ampere": "kva kvar",
    "megavolt_ampere": "mva mvar",
    # Names for a whole ratio
    "(pound/hour)": "pph",
    "(kilopound/hour)": "kpph",
    "(tonne/hour)": "mtph",
    "(short_ton/hour)": "stph",
    "(gallon/minute)": "gpm usgpm",
    "(gallon/hour)": "gph",
    "(kilogallon/minute)": "kgpm",
    "(liter/minute)": "lpm",
    "(liter/second)": "lps",
    "(meter**3/hour)": "cmh",
    "(foot**3/minute)": "cfm acfm",
    "(foot/second)": "fps",
    "(foot/minute)": "fpm",
    "(mile/hour)": "mph",
    "(kilometer/hour)": "kph",
    # Others
    "revolutions_per_minute": "rpm",
    "revolutions_per_second": "rps",
    "revolution": "rev об",
    "radian": "rad",
    "degree": "deg °",
    "hertz": "hz гц",
    "volt": "v",
    "kilovolt": "kv",
    "ampere": "amp amps",
    "milliampere": "ma",
    "kiloampere": "ka",
    "ampere_hour": "ah",
    "mole": "mol",
    "kilomole": "kmol",
    "percent": "% pct percent vol% wt% %vol %rh",
    "permille": "‰",
    "ppm": "ppm",
    "dimensionless": "dimensionless fraction ph db",
}
NAMES = {spelling: name for name, spellings in _ANY_CASE.items() for spelling in spellings.split()}

# Whole units, written as above, whose parts alone would say something else.
WHOLE_UNITS = {
    "kg/cm2": "technical_atmosphere",
    "кг/см2": "technical_atmosphere",
    "lb/in2": "psi",
    **dict.fromkeys(("mpa*s", "mpa·s", "mpa.s", "mpas"), "millipascal*second"),
    "mg/l": "milligram/liter",
    "mg/m3": "milligram/meter**3",
    "mg/kg": "milligram/kilogram",
    "r/min": "revolutions_per_minute",
    "u/min": "revolutions_per_minute",
    "1": "dimensionless",
    "-": "dimensionless",
}

# Pressures with a name of their own, and the same written with a mark.
MARKED_PRESSURES = {"ata": "at(a)", "ати": "at(g)", "ата": "at(a)", "atu": "at(g)", "atü": "at(g)"}
GAUGE = ("g", "gauge", "gage", "ü", "rel", "изб")
ABSOLUTE = ("a", "abs", "абс")
DIFFERENTIAL = ("d", "diff")

_DEGREES = r"(?:°|o|deg(?:ree)?s?|grad|град)[._]?"
TEMPERATURES = {
    "degC": re.compile(rf"(?:{_DEGREES})?(?:c|с|cel|celsius|celcius|centigrade)|c(?:°|deg)|摄氏度"),
    "degF": re.compile(rf"(?:{_DEGREES})?(?:f|fahr|fahrenheit)|f(?:°|deg)"),
    "degR": re.compile(rf"{_DEGREES}r|(?:{_DEGREES})?rankine"),
    "kelvin": re.compile(rf"(?:{_DEGREES})?(?:k|к|kelvins?)"),
}

_TONS = "t (metric tonnes) or ston (short tons)"
AMBIGUOUS = {
    **dict.fromkeys(("ton", "tons", "tn", "st", "lt", "kton", "ktons"), _TONS),
    "tph": "t/h (metric tonnes) or ston/h (short tons)",
    "tpd": "t/d (metric tonnes) or ston/d (short tons)",
    **dict.fromkeys(("mlb", "mlbs", "mlbm", "m#"), "klb (thousands of pounds) or MMlb (millions)"),
    "mpph": "klb/h (thousands of pounds) or MMlb/h (millions)",
    "mbtu": "kBtu (thousands) or MMBtu (millions)",
    "mgal": "kgal (thousands) or megagallon (millions)",
    "gr": "g (grams) or grain",
}

# Any other symbol counts only as the SI writes it, letter case and all: Mg is a tonne, and mg is not.
SI_SYMBOL = re.compile(r"(?:[pnμumcdhkMGT]|da)?(?:m|g|s|K|N|Pa|J|W|Wh|V|A|Hz|mol|[lL]|bar|S|Ω|ohm|P|St)|a|k?Nm")
