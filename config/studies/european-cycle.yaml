# Del Negro and Otrok (2005). The paper gives no lags or priors, so these are those of 2008.
defaults: 1
title: World and European cycles in 15 countries
data:
  source: oecd-qna-2021
  series: [USA, JPN, CAN, AUS, GBR, BEL, DNK, FRA, DEU, ITA, NLD, SWE, CHE, FIN, ESP]
  sample: [1970Q1, 2004Q1]
  per_head: {source: pwt-9.1-population}
  transform: growth # the text says four-quarter growth, but Table 1 fits this
  seasonal: keep
groups:
  europe: [GBR, BEL, DNK, FRA, DEU, ITA, NLD, SWE, CHE, FIN, ESP]
model:
  factors: {world: all, europe: europe}
  volatility: constant
  lags: {factor: 3, idiosyncratic: 2}
  priors:
    preset: del-negro-otrok
    # The paper asks for a tight prior here, and this is the tightest of 2008. Under that paper's
    # baseline, the loadings stand in for the volatility, and "europe" becomes British noise.
    loading_drift: {df_share: 1, scale: 0.05}
sampler: {start: guided}
analysis:
  periods: [[1970Q2, 1981Q2], [1981Q3, 1992Q4], [1993Q1, 2004Q1]]
published:
  realised_variance:
    file: ../../resources/published/del_negro_otrok_2005_table1.csv
    title: Table 1 of Del Negro and Otrok (2005)
    note: &why >-
      The paper's data are of an earlier vintage, and its variance for Germany in 1981-1992 suggests
      that it left in the jump at reunification. It states no lags or priors; ours are those of the
      2008 paper, with its tightest prior on the drift. The variance of the data has no band, so it agrees if it is within a tenth.
  realised_shares:
    file: ../../resources/published/del_negro_otrok_2005_table2.csv
    title: Table 2 of Del Negro and Otrok (2005)
    note: *why
