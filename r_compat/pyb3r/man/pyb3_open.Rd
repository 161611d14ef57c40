\name{pyb3_open}
\alias{pyb3_open}
\alias{pyb3_table}
\title{Read a Saved Run}
\description{
These read the folder of a run, wherever it was made. They do not need the command.
}
\usage{
pyb3_open(run)

pyb3_table(run, name)
}
\arguments{
  \item{run}{\argrun}
  \item{name}{One of the run's tables, such as \code{"regions"}, \code{"rates_of_reduction"},
    \code{"residuals"} or \code{"methods"}. Any other name gives an error that lists them.}
}
\value{
\code{pyb3_open} gives what \code{\link{pyb3_estimate}} does, and \code{pyb3_table} a data frame.
}
\seealso{\code{\link{pyb3_draws}}}
\examples{
\dontrun{
estimates <- pyb3_open("run")
pyb3_table(estimates, "rates_of_reduction")
}
}
