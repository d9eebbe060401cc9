# Point `file` at your own data, and remove what does not apply. Only `data` is required.
# The example is real GDP from the Penn World Table 9.1 (Feenstra, Inklaar and Timmer), CC BY 4.0.
title: The G7
data:
  file: ../../data/gdp.csv
  series: [USA, JPN, CAN, GBR, FRA, DEU, ITA]
  transform: growth
