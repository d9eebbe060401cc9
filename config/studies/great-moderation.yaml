# Del Negro and Otrok (2008), on OECD data where they used the IMF's.
title: The Great Moderation in 19 countries
data:
  source: oecd-qna-2021
  series: [USA, JPN, CAN, AUS, NZL, GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
  sample: [1970Q1, 2005Q4]
  transform: growth
  outliers:
    - {series: DEU, period: 1991Q1, replace: median} # reunification
groups:
  europe: [GBR, AUT, BEL, DNK, FIN, FRA, DEU, IRL, ITA, SWE, NLD, NOR, CHE, ESP]
model:
  factors: {world: all, europe: europe}
  lags: {factor: 3, idiosyncratic: 2}
  priors: del-negro-otrok
published:
  file: ../../resources/published/del_negro_otrok_2008_table1.csv
  note: >-
    The paper's figures are the G7's total variances from 1980 on, with 90% bands, in Table 1 of
    Del Negro and Otrok (2008); three medians were not legible. They used IMF data, and an earlier
    vintage than the OECD's of 2021.
sampler: {chains: 4, warmup: 2000, draws: 40000, thin: 40, seed: 1}
