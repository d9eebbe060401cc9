# It reads the New York Fed's files from a mirror: see docs/nowcasts.md.
title: A nowcast of US GDP, on the New York Fed's vintages of 2016
note: >-
  The series, transforms and blocks are those of the Federal Reserve Bank of New York's published
  example (Bok, Caratelli, Giannone, Sbordone and Tambalotti 2018), with data from FRED. The model
  is comove's, so these are not the Fed's nowcasts.
series_table:
  file: nowcast/nyfed/spec.csv
data:
  frequency: mixed
  sample: [2000-01, null]
analysis:
  skip: [change, realised] # these add up variances, and the series are in many units
nowcast:
  target: GDPC1
  vintages: nowcast/nyfed/vintages
