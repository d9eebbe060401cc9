# Makes the files in resources/data/ from Debian's r-cran-pwt, r-cran-pwt9, r-cran-urca and
# gretl-data.
# Run from the project's root: Rscript resources/make_extracts.R

# One column of a Penn World Table as years by countries.
wide <- function(table, values, countries, years) {
  keys <- paste(table$isocode, table$year)
  sapply(countries, function(country) values[match(paste(country, years), keys)])
}

save <- function(values, years, name) {
  frame <- data.frame(period = years, signif(values, 8), check.names = FALSE)
  write.csv(frame, file.path("resources/data", name), row.names = FALSE, quote = FALSE, na = "")
}

table <- pwt9::pwt9.1
countries <- c(
  "USA", "JPN", "CAN", "AUS", "NZL", "GBR", "AUT", "BEL", "DNK", "FIN",
  "FRA", "DEU", "IRL", "ITA", "SWE", "NLD", "NOR", "CHE", "ESP", "PRT"
)
save(wide(table, table$rgdpna, countries, 1950:2017), 1950:2017, "pwt91_gdp.csv")
save(wide(table, table$pop, countries, 1950:2017), 1950:2017, "pwt91_population.csv")
# Output at current PPPs, times its price level, is in current dollars at market exchange rates.
dollars <- table$cgdpo * table$pl_gdpo
save(wide(table, dollars, countries, 1950:2017), 1950:2017, "pwt91_nominal_gdp.csv")
# Consumption in current national currency, over that at constant national prices, is its deflator.
prices <- with(table, ccon * pl_con * xr / rconna)
save(wide(table, prices, countries, 1950:2017), 1950:2017, "pwt91_prices.csv")

# kc and ki are consumption and investment in per cent of rgdpl, real GDP a head.
table <- pwt::pwt6.2
regions <- read.csv("resources/world_regions.csv")
countries <- regions$series[regions$in_kose_sample == "True"]
shares <- list(output = 100, consumption = table$kc, investment = table$ki)
parts <- lapply(names(shares), function(name) {
  part <- wide(table, table$rgdpl * shares[[name]] / 100, countries, 1960:2003)
  colnames(part) <- paste(countries, name, sep = "_")
  part
})
by_country <- order(rep(seq_along(countries), length(parts)))
save(do.call(cbind, parts)[, by_country], 1960:2003, "pwt62_aggregates.csv")
save(wide(table, table$rgdpl, regions$series, 1950:2004), 1950:2004, "pwt62_gdp.csv")

# The extended Nelson-Plosser series are in logs, except the bond yield. They are saved as levels.
data(npext, package = "urca")
columns <- c(
  industrial_production = "indprod", employment = "employmt", unemployment = "unemploy",
  real_wages = "realwag", wages = "wages", consumer_prices = "cpi", deflator = "gnpdefl",
  money = "M", stock_prices = "sp500", bond_yield = "interest", real_gnp = "realgnp"
)
values <- setNames(npext[columns], names(columns))
logs <- names(columns) != "bond_yield"
values[logs] <- exp(values[logs])
save(values, npext$year, "nelson_plosser.csv")

# A gretl database is an index of names, spans and lengths, and one run of 4-byte numbers.
index <- readLines("/usr/share/gretl/db/fedstl.idx")
index <- index[!startsWith(index, "#")]
lengths <- as.integer(sub(".*n = ", "", index[c(FALSE, TRUE)]))
entry <- which(startsWith(index[c(TRUE, FALSE)], "gdpca "))
numbers <- readBin("/usr/share/gretl/db/fedstl.bin", "double", sum(lengths[1:entry]), size = 4)
save(data.frame(real_gdp = signif(tail(numbers, lengths[entry]), 7)), 1929:2021, "us_gdp.csv")
