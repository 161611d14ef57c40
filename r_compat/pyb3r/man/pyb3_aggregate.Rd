\name{pyb3_aggregate}
\alias{pyb3_aggregate}
\alias{pyb3_progress}
\title{Deaths, Regions and Progress}
\description{
\code{pyb3_aggregate} counts deaths, and computes rates and deaths for regions. \code{pyb3_progress}
gives rates of reduction, the SDG targets, and deaths under three scenarios.
}
\usage{
pyb3_aggregate(estimates, births, regions = NULL, population = NULL,
  fill_regions = NULL, out = NULL, overwrite = FALSE)

pyb3_progress(estimates, start = NULL, end = NULL, base_year = NULL,
  u5mr_target = 25, nmr_target = 12, target_year = 2030,
  target_reduction = NULL, births = NULL, regions = NULL, out = NULL,
  overwrite = FALSE)
}
\arguments{
  \item{estimates}{A run's folder, or estimates as a data frame or a file. Those of a run bring its
    draws, and so intervals, only while they are as they were returned.}
  \item{births, regions, population}{\argtables}
  \item{fill_regions}{A table of regions whose rates fill their members' missing years.}
  \item{start, end}{The years of the rate of reduction. By default, 1990 and \code{base_year}.}
  \item{base_year}{Where scenarios start. By default, the last observed year.}
  \item{u5mr_target, nmr_target, target_year}{The targets per 1,000, and when they are due.}
  \item{target_reduction}{Percent a year, to judge each rate by. By default 4.4, for U5MR alone.}
  \item{out}{\argfolder}
  \item{overwrite}{\argoverwrite}
}
\value{
\code{pyb3_aggregate} gives a data frame of class \code{pyb3_estimates}. \code{pyb3_progress} gives
a list of the data frames \code{reduction}, \code{targets} and, with births, \code{scenarios}.
}
\seealso{\code{\link{pyb3_estimate}}}
\examples{
\dontrun{
pyb3_aggregate(estimates, births, regions)
pyb3_progress(estimates, start = 2000)$reduction
}
}
