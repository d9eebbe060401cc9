# The online appendix of Cesa-Bianchi, Imbs and Saleheen (2018), on the Penn World Table.
defaults: 1
title: Finance and synchronisation in 18 countries
note: >-
  Only the paper's online appendix was at hand. The three measures of synchronisation, the three
  principal components, the measure of integration and the list of countries are comove's reading
  of the main text, and have not been checked against it.
data:
  source: pwt-9.1-gdp
  series: &countries [AUS, AUT, BEL, CAN, CHE, DEU, DNK, ESP, FIN, FRA, GBR, IRL, ITA, JPN, NLD, PRT, SWE, USA]
  sample: [1979, 2012]
  transform: growth
  seasonal: keep
model: {kind: drifting-regression, factors: 3}
regression: {prior_df: 32, window: 10}
sampler: {chains: 4, warmup: 1000, draws: 5000, thin: 5, seed: 1}
pairs:
  file: bank_positions.csv
  description: bilateral cross-border bank claims and liabilities from the BIS, in millions of dollars
  columns: {value: usd_mn}
  scales:
    population: {source: pwt-9.1-population}
    gdp: {source: pwt-9.1-nominal-gdp}
published:
  integration:
    file: ../../resources/published/cesa_bianchi_table_a1.csv
    title: Table A-1 of Cesa-Bianchi, Imbs and Saleheen (2018)
    note: >-
      Both sets of bands are 1.645 standard errors on either side. The paper's GDP and bank data
      are other vintages. It does not say whether it took the loadings draw by draw, as here, or at
      their posterior means, and its definitions are as we read them.
variants:
  # As in the paper, the rolling regressions that set the prior on the drift are quarterly.
  quarterly-prior:
    on_request: true
    regression:
      quarterly: {source: oecd-qna-2021, series: *countries, sample: [1979Q4, 2012Q4], seasonal: keep}
    published: {integration: {}}
