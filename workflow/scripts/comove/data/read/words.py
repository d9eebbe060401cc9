"""What headings tend to mean. They decide only what the values leave open."""

import re

YEAR = re.compile("year|yr|jahr|année|annee|año|anno|ano|jaar")
# By the letter that stands for each in a label such as 1970q1.
PARTS = {
    "q": re.compile("quarter|qtr|q|quartal|trimestre|kwartaal"),
    "m": re.compile("month|mon|mo|m|monat|mois|mes|mese"),
    "h": re.compile("half|halfyear|semester|semestre|halbjahr"),
}
TIME = re.compile(
    "periods?|time|timeperiod|dates?|observationdate|t|sasdate|datum|zeit|p[eé]riode|fecha|periodo|"
    + "|".join(["refdate", YEAR.pattern, *(part.pattern for part in PARTS.values())])
)
FISCAL = re.compile("fiscal|financialy|^fy")
RELEASE = re.compile("releas|publi|updat|revis|vintage|realtime|asof|retriev")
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
UNIT = re.compile("unit|currency|scale|multiplier|powercode|base(per|year)|pricebase|referenceper")
VALUE = re.compile("values?|obsvalue|val|wert|valeur|valore?")
REMARK = re.compile("flag|status|note|comment|decimals|obsconf|remark|lastupdate")
COUNTER = re.compile("|index|unnamed0|obs|row|id|n|nr")
CODES = re.compile("transform|tcode|transformationcode")  # FRED-MD's and FRED-QD's
ANNUAL = re.compile("annual(average|mean|total)?|year|total|average|avg|mean")
SUM = re.compile("total|grandtotal|subtotal|sum|average|mean")
BLOC = re.compile(r"(eu|ea)\d\d+|(euroarea|europeanunion).*|oecd(e|total|europe)?|g7|g20|world|wld")
