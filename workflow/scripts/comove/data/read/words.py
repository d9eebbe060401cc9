"""What words tend to mean. They decide only what the values leave open."""

import re

YEAR = re.compile("year|yr|jahr|année|annee|año|anno|ano|jaar")
PART_NAMES = {  # by the letter that stands for each in a label such as 1970q1
    "q": "q quarter qtr quartal trimestre kwartaal",
    "m": "m mo mon month monat mois mes mese",
    "h": "half halfyear semester semestre halbjahr",
}
PARTS = {name: mark for mark, names in PART_NAMES.items() for name in names.split()}
TIME = re.compile(  # but m may be millions
    "periods?|time|timeperiod|dates?|observationdate|t|sasdate|datum|zeit|p[eé]riode|fecha|periodo|"
    + "|".join(["refdate|week", YEAR.pattern, *(name for name in PARTS if len(name) > 2)])
)
MONTH_NAMES = [  # in English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian
    "january januari jänner janvier enero gennaio janeiro",
    "february februari février fevrier febrero febbraio fevereiro",
    "march märz mrz mars marzo março maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro desember",
]
MONTHS = {
    name[:length]: number
    for number, names in enumerate(MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, 11)
}
ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
NUMERALS = {word: number for number, word in enumerate(ROMAN, start=1)}
NUMERALS |= {"first": 1, "second": 2, "third": 3, "fourth": 4}
FISCAL = re.compile(r"(?i)fiscal|financial.?y|\bfy|\d{4}[-/–]\d+ [qh]")
RELEASE = re.compile("releas|publi|updat|revis|vintage|realtime|retriev")
DATED = re.compile(f"date|day|time|period|{RELEASE.pattern}")
# Who a series is about, the best names first.
NAMES = ["location", "refarea", "geo", "countrycode", "isocode", "iso3", "iso3c", "iso", "ccode"]
NAMES += ["country", "countryname", "referencearea", "economy", "region", "state", "series"]
NAMES += ["seriesid", "seriescode", "cdid", "mnemonic", "ticker", "symbol", "code", "id", "name"]
NAMES += ["title"]
MEASURE = re.compile(
    "measure|subject|indicator(code|name)?|naitem|sadj|adjustment|transformation|transaction|"
    "variable|seriescode"
)
FREQUENCY = re.compile("freq|frequency|frequencyofobservation")
UNIT = re.compile(
    "^unit(?!ed)|uom|einheit|unidad|currency|scal[ae]|multipl|base(per|year)|pricebase|referenceper"
    "|powercode"
)
POWER = re.compile("unitmult|powercodecode|scalarid")  # of ten, as SDMX and others head it
VALUE = re.compile("values?|obsvalue|val|wert|valeur|valore?")
REMARK = re.compile("flag|status|note|comment|decimals|obsconf|remark|lastupdate|^codes$")
COUNTER = re.compile("|index|unnamed0|obs|row|id|n|nr")
CODES = r"(?i)^(transform|tcode|transformation.?code)\W*$"  # heads FRED-MD's and FRED-QD's
ANNUAL = re.compile(f"annual(average|mean|total)?|{YEAR.pattern}|total|average|avg|mean")
SUM = re.compile("total|grandtotal|subtotal|sum|average|mean")
