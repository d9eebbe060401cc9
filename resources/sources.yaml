# The source registry. A study names an entry in data.source. Files with no address are bundled in
# resources/data/, and are made by resources/make_extracts.R.
pwt-9.1-gdp:
  file: pwt91_gdp.csv
  sha256: 478486b3c6b0462591942f35093b092d7e3b6ca746339348e12d56a0bda7e5e0
  description: real GDP (rgdpna) of 19 countries, 1950-2017, Penn World Table 9.1
  provider: the Groningen Growth and Development Centre, through Achim Zeileis's R package pwt9 9.1-0
  terms: Licensed under CC BY 4.0.
  citation: >-
    Feenstra, R. C., R. Inklaar and M. P. Timmer (2015), The Next Generation of the Penn World
    Table, American Economic Review 105(10), 3150-3182.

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
