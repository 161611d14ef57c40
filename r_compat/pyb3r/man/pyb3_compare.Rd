\name{pyb3_compare}
\alias{pyb3_compare}
\title{Compare Two Results}
\description{
Judges two sets of draws against Monte Carlo error, allowing for the number of parameters, or two
tables of estimates against a tolerance.
}
\usage{
pyb3_compare(a, b, rtol = NULL, atol = NULL, strict = FALSE, out = NULL,
  overwrite = FALSE)
}
\arguments{
  \item{a, b}{Each an \code{mcmc.list}, a fit of R2jags, jagsUI or runjags, an array of iteration
    by chain by parameter, a data frame of estimates, or the path of any of these, of CODA files
    or of a run's folder.}
  \item{rtol, atol}{For estimates: medians and bounds must lie within
    \code{atol + rtol * abs(a)}. Without either, the tolerance is 1\%.}
  \item{strict}{Whether anything that only one side has counts as a difference.}
  \item{out}{A CSV file to keep the differences in.}
  \item{overwrite}{\argoverwrite}
}
\value{
A list of class \code{pyb3_comparison}.
  \item{agree}{\code{TRUE} only if the verdict is \code{"agree"}.}
  \item{verdict}{\code{"agree"}, \code{"differ"}, \code{"too few draws to tell"} or
    \code{"nothing was compared"}.}
  \item{differences}{A data frame of every figure compared, the worst first.}
  \item{report}{The lines that \code{print} shows.}
}
\seealso{\code{\link{pyb3-methods}}, \code{\link{pyb3-package}}}
\examples{
\dontrun{
stopifnot(pyb3_compare("legacy/Results.csv", "run", rtol = 0.02)$agree)
}
}
