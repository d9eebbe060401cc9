# No paper's model: what a new study gets, with nothing set but the data.
title: How 20 rich economies move together
data:
  source: pwt-9.1-gdp
