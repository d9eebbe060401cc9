# The source registry. A study names an entry in data.source. Files with no address are bundled in
# resources/data/, and are made by resources/make_extracts.R.
pwt-9.1-gdp:
  file: pwt91_gdp.csv
  sha256: e562893c79bfdcf181e000652354cc10c965c845d230f51015a8409230fd88d9
  description: real GDP (rgdpna) of 20 countries, 1950-2017, Penn World Table 9.1
  <<: &pwt91
    provider: >-
      the Groningen Growth and Development Centre, through Achim Zeileis's R package pwt9 9.1-0
    terms: Licensed under CC BY 4.0.
    citation: >-
      Feenstra, R. C., R. Inklaar and M. P. Timmer (2015), The Next Generation of the Penn World
      Table, American Economic Review 105(10), 3150-3182.

pwt-9.1-population:
  file: pwt91_population.csv
  sha256: 641c7a9904743cf8a3d6bd533513aaa1817e50841bddc689d5d161651df97a04
  description: population (pop) of 20 countries in millions, 1950-2017, Penn World Table 9.1
  <<: *pwt91

pwt-9.1-nominal-gdp:
  file: pwt91_nominal_gdp.csv
  sha256: 1420fd90261df579f4ac8d5183718d6094585c000aad61ab96ae71bfa542c87f
  description: >-
    GDP in millions of current dollars (cgdpo x pl_gdpo) of 20 countries, 1950-2017, Penn World
    Table 9.1
  <<: *pwt91

pwt-9.1-prices:
  file: pwt91_prices.csv
  sha256: 9b9de9150f63e575b6fe278a76574f082949b9b06441b5e670a59c476f4efdbe
  description: >-
    the deflator of private and public consumption (ccon x pl_con x xr / rconna) in 20 countries,
    1950-2017, Penn World Table 9.1
  <<: *pwt91

nelson-plosser:
  file: nelson_plosser.csv
  sha256: bdff27c87ca439041fba2ccf5c0fd55e9a32190cd9cffffbc87526e2aa475f8c
  description: eleven of the extended Nelson-Plosser US series, 1860-1988, in levels
  provider: Bernhard Pfaff's R package urca 1.3-3 (npext)
  terms: The package is under the GPL, version 2 or later.
  citation: >-
    Nelson, C. R. and C. I. Plosser (1982), Trends and Random Walks in Macroeconomic Time Series,
    Journal of Monetary Economics 10, 139-162; extended by Schotman, P. C. and H. K. van Dijk
    (1991), On Bayesian Routes to Unit Roots, Journal of Applied Econometrics 6, 387-401.

us-gdp:
  file: us_gdp.csv
  sha256: 7db148bd80cc1f30d3522c80ae6b45cd6d94570a13e672d41289dde9cc2c95b2
  description: US real GDP (GDPCA) in billions of chained 2012 dollars, 1929-2021
  provider: the Bureau of Economic Analysis, through FRED and gretl 2022c
  terms: US federal data, in the public domain.
  citation: US Bureau of Economic Analysis, National Income and Product Accounts.

pwt-6.2-gdp:
  file: pwt62_gdp.csv
  sha256: de5b4ac40dd046f3ab1d75e19678933e0498772a39fd9f2ac2fc73e868198303
  description: real GDP a head (rgdpl) of 146 countries, 1950-2004, Penn World Table 6.2
  <<: &pwt62
    provider: >-
      the Center for International Comparisons at the University of Pennsylvania, through the R
      package pwt 7.1-1
    terms: No restriction on redistribution.
    citation: >-
      Heston, A., R. Summers and B. Aten (2006), Penn World Table Version 6.2, Center for
      International Comparisons of Production, Income and Prices, University of Pennsylvania.

pwt-6.2-aggregates:
  file: pwt62_aggregates.csv
  sha256: 6349b516f74be800a0476b74d67d7214ff56ec8106774949e7bc09806fa3da7b
  description: >-
    real output (rgdpl), consumption (kc x rgdpl) and investment (ki x rgdpl) a head in 60
    countries, 1960-2003, Penn World Table 6.2
  <<: *pwt62

oecd-qna-2021:
  file: gdp_oecd.csv
  sha256: 133b7d720adda1266c8b7d1dea87362eaf649948772065acfaa6afd25e4a32ca
  address: https://raw.githubusercontent.com/marina-khi/multiscale_inference/0b85bdb1a52b39066ebf8be70fa6aadd97deb9d2/Multiple_trends/Code/data/gdp_oecd.csv
  description: quarterly real GDP (B1_GE, VPVOBARSA), 1960Q1-2021Q3, an OECD.Stat export
  provider: the OECD
  terms: Under the OECD's terms of use; not redistributed with comove.
  citation: OECD, Quarterly National Accounts, OECD.Stat.

# These two are revised, so they have no checksum. {key} is what follows a colon in the name.
oecd-gdp:
  file: oecd_gdp_{key}.csv
  address: https://sdmx.oecd.org/public/rest/data/OECD.SDD.NAD,DSD_NAMAIN1@DF_QNA,1.1/Q.Y.{key}.S1.S1.B1GQ._Z._Z._Z.IX.LR.N.T0102?format=csvfile
  heading: OBS_VALUE
  example: USA+DEU+FRA
  codes: ISO's of three letters, such as GBR for the United Kingdom and DEU for Germany
  description: quarterly GDP volumes, seasonally adjusted, as an index, for {key}
  provider: the OECD
  terms: Under the OECD's terms of use; not redistributed with comove.
  citation: OECD, Quarterly National Accounts, OECD Data Explorer.

fred:
  file: fred_{key}.csv
  address: https://fred.stlouisfed.org/graph/fredgraph.csv?id={key}
  heading: ",{key}"
  example: GDPC1
  codes: those in brackets after a series' title on FRED, one to a source, such as GDPC1
  description: the series {key}
  provider: FRED, at the Federal Reserve Bank of St. Louis
  terms: Under FRED's terms of use, and those of the series' owner; not redistributed with comove.
  citation: Federal Reserve Bank of St. Louis, FRED, series {key}.
