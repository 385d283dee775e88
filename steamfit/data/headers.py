"""What the words in a header say about its column. The column's content has the last word."""

import re
import unicodedata

from steamfit.data.names import split_unit

_TIME = "date|time|datetime|timestamp|stamp|ts|epoch|unix|utc|datum|zeit|uhrzeit|zeitstempel|zeitpunkt|fecha|hora|heure"
_TIME += "|horodatage|время|дата|.*(?:时间|時間|日期|時刻|时刻|日時|日付|시간|일시|날짜).*"
_TIME_ALONE = r"(elapsed )?(time|time ?stamp|zeit|temps|tiempo|время|时间|時間)( elapsed| \d+)?|elapsed"
_TIME_UNITS = "ns|us|μs|ms|msec|s|secs?|seconds|mins?|minutes|h|hrs?|hours|days"
_VALUE = "v?value|val|reading|wert|messwert|valeur|valor|значение|数值|值|値"
_NOT_THE_VALUE = "min|max|minimum|maximum|low|high|limit|raw|std|count|id|previous|delta|type|date|time"
_QUALITY = "quality|qual|qstatus|qlevel|qualität|qualitaet|güte|qualité|calidad|качество|.*(?:质量码|品質)|integrity"
_QUALITY += "|confidence|conf|valid|validity|good|questionable|invalid|bad"
_MAYBE_QUALITY = "status|state|flags?|q|qc|ok|error|fault"
_GENERIC = r"data|tag|value|row|point|signal|opc|code|detail|is|ip|trend|var|of|\d+"
_LABEL = "label|test|case|condition|run|set|trial|scenario|experiment"

TAG = re.compile(
    r"(?i)(tag|point|signal|sensor|item|var|variable|channel)[ _]?(name|id|path)?|name|kks|messstelle|位号|测点|тег"
)
UNIT = re.compile(
    r"(?i)[\[(]?((eng(ineering|\.)?[ _]?)?units?|uom|eu|einheit|unité|unidad|单位|単位|ед\. ?изм\.?)[\])]?:?"
)
ABOUT_A_TAG = re.compile(
    r"(?i)desc(r|ription|riptor)?\.?|meaning|comments?|notes?|remarks?|sigma|accuracy|uncertainty|tolerance|range|no\.?|#"
)


def words(header: str) -> str:
    """`TagQuality`, `IP_TREND_TIME` and `Time.1` as words in lower case."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header[:400]))
    return " ".join(re.findall(r"[^\W_]+", apart.lower()))


def _has(header: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(split_unit(header)[0]).split())


def _is_only(header: str, pattern: str) -> bool:
    """`Data quality` is only a quality, and `Coal quality` is not."""
    every = words(split_unit(header)[0]).split()
    return _has(header, pattern) and all(re.fullmatch(f"{pattern}|{_GENERIC}", word) for word in every)


def is_time_header(header: str) -> bool:
    return _has(header, _TIME) or is_just_time(header)


def is_just_time(header: str) -> bool:
    """A header such as `time [min]`, under which plain numbers are times. `Run time` is a reading."""
    return bool(
        re.fullmatch(f"({_TIME_ALONE})(( in)? ({_TIME_UNITS}))?|t ({_TIME_UNITS})", words(split_unit(header)[0]))
    )


def time_unit(header: str) -> str:
    """The unit in `time [min]`, `t/s`, `Time_ms` or `hours`."""
    name, stated = split_unit(header)
    if stated:
        remark = re.search(r"(?i)utc|gmt|local|unix|epoch|excel|serial|yy|[a-z]:|^[a-z]{1,3}t$", stated)
        timed = (is_time_header(name) or name == "t") and not remark
        return stated if timed or re.fullmatch(_TIME_UNITS, stated) else ""
    *before, last = words(header).split() or [""]
    timed = is_time_header(header) if before else len(last) > 3
    return last if timed and re.fullmatch(_TIME_UNITS, last) else ""


def is_label_header(header: str) -> bool:
    return bool(re.fullmatch(f"({_LABEL})( (no|nr|number|name|id))?", words(header)))


def counts_rows(header: str) -> bool:
    return bool(re.fullmatch(r"(.* )?(id|no|nr|number|index|row|record|seq|sequence)", words(header)))


def is_duration_header(header: str) -> bool:
    """Hours of service may lie just where Excel's days do."""
    return _has(header, "run|running|operating|operation|service|total|up|elapsed|hours|residence")


def is_value_header(header: str) -> bool:
    return _has(header, _VALUE) and not _has(header, f"{_NOT_THE_VALUE}|{_QUALITY}|status|units?")


def is_just_value(header: str) -> bool:
    return bool(re.fullmatch(f"(?i){_VALUE}", split_unit(header)[0]))


def is_unit_header(header: str) -> bool:
    return bool(UNIT.fullmatch(header)) or _is_only(header, "units?|uom|eng|engunits?|abbreviation")


def is_quality_header(header: str, alone: bool = False) -> bool:
    """With `alone`, no word may say whose quality it is."""
    return _is_only(header, _QUALITY) if alone else _has(header, _QUALITY)


def may_be_quality_header(header: str, alone: bool = False) -> bool:
    """Also words such as `status`, which may tell the state of the plant."""
    pattern = f"{_QUALITY}|{_MAYBE_QUALITY}"
    return _is_only(header, pattern) if alone else _has(header, pattern)
