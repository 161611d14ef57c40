\name{pyb3-methods}
\alias{pyb3-methods}
\alias{print.pyb3_estimates}
\alias{summary.pyb3_estimates}
\alias{plot.pyb3_estimates}
\alias{print.pyb3_logquad}
\alias{summary.pyb3_logquad}
\alias{plot.pyb3_logquad}
\alias{print.pyb3_account}
\alias{print.pyb3_comparison}
\alias{summary.pyb3_comparison}
\alias{plot.pyb3_comparison}
\title{Print, Summarise and Plot Results}
\description{
Methods for estimates, log-quadratic predictions, and the results that print as a report.

A plot of estimates shows the median with its 90\% interval, dashed where it is projected, and each
series of observations with bars of two standard errors. Excluded observations are hollow. It is
marked \dQuote{Not official}, and has the run's cautions about the area.
}
\usage{
\method{print}{pyb3_estimates}(x, n = 10, ...)
\method{summary}{pyb3_estimates}(object, ...)
\method{plot}{pyb3_estimates}(x, areas = unique(x$area), indicator = NULL,
     sex = "total", observations = TRUE, legend = length(areas) == 1, ...)

\method{print}{pyb3_logquad}(x, n = 22, ...)
\method{summary}{pyb3_logquad}(object, ...)
\method{plot}{pyb3_logquad}(x, populations = unique(x$population), ...)

\method{print}{pyb3_account}(x, ...)
\method{print}{pyb3_comparison}(x, ...)
\method{summary}{pyb3_comparison}(object, ...)
\method{plot}{pyb3_comparison}(x, ...)
}
\arguments{
  \item{x, object}{A result of this package.}
  \item{n}{The number of rows to print.}
  \item{areas, populations}{Which to plot, one panel each. The first twelve are shown.}
  \item{indicator, sex}{What to plot. By default, U5MR if it is there.}
  \item{observations, legend}{Whether to show the run's observations, and to name their series.}
  \item{...}{Passed on to \code{\link{print.data.frame}} or \code{\link{plot.default}}.}
}
\value{
\code{print} and \code{plot} return \code{x} invisibly. \code{summary} returns a data frame: the
latest estimate of each area, indicator and sex with its diagnostics; a row for each population;
or the number of figures compared and differing for each statistic.
}
\seealso{\code{\link{pyb3_estimate}}, \code{\link{pyb3_logquad}}, \code{\link{pyb3_compare}}}
