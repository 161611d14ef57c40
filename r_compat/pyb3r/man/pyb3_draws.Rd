\name{pyb3_draws}
\alias{pyb3_draws}
\alias{print.pyb3_draws}
\alias{as.mcmc.list.pyb3_draws}
\alias{as.data.frame.pyb3_draws}
\title{Posterior Draws of a Run}
\description{
Reads the draws of the chosen areas and indicators, and leaves the rest on disk. The limit is 50
million numbers, which holds one indicator of the whole world. A run keeps draws of its areas'
rates, and not of regions or deaths.
}
\usage{
pyb3_draws(run, areas = NULL, indicators = NULL)

\method{print}{pyb3_draws}(x, ...)
\method{as.mcmc.list}{pyb3_draws}(x, years = NULL, ...)
\method{as.data.frame}{pyb3_draws}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
  \item{run}{\argrun}
  \item{areas}{\argareas}
  \item{indicators}{Such as \code{c("u5mr", "nmr", "imr_female")}. By default, all.}
  \item{x}{A result of \code{pyb3_draws}.}
  \item{years}{The calendar years to keep. By default, all.}
  \item{row.names, optional, ...}{As in the generic functions.}
}
\value{
An array of class \code{pyb3_draws}, labelled by draw, chain, area, year and indicator. Years are
mid-years, such as \code{"2015.5"}. Rates are per 1,000, and \code{NA} where there is no estimate.

coda's \code{as.mcmc.list} gives a column for each cell with an estimate, named as
\code{u5mr[GHA,2015.5]}. \code{as.data.frame} gives a row for each \code{value}.
}
\seealso{\code{\link{pyb3_estimate}}}
\examples{
\dontrun{
draws <- pyb3_draws(estimates, areas = "GHA", indicators = "u5mr")
mean(draws[, , "GHA", "2020.5", "u5mr"] < 45)
coda::effectiveSize(coda::as.mcmc.list(draws, years = c(1990, 2020)))

# The hyperparameters of a run with refit = TRUE
pyb3_jags_convert(file.path(attr(estimates, "folder"), "global_u5mr.nc"))
}
}
