\name{pyb3-config}
\alias{pyb3-config}
\title{Settings as a Nested List}
\description{
\code{config} takes the keys of pyb3's TOML file, which \file{docs/configuration.md} lists. Each
table of that file is a named list. An unknown key or area is an error.

Where a key takes several values, one will do. A period is \code{c(first, last)}; \code{constant},
\code{less_smoothing} and \code{more_smoothing} take one, a list of them, or a matrix with a row for
each. \code{minimum_completeness} is one share, or shares named by year. The entries of
\code{tables} are data frames, or paths from the working directory. \code{NULL} leaves a key at its
default.
}
\seealso{\code{\link{pyb3_estimate}}}
\examples{
config <- list(
  sampling = list(draws = 1000),
  areas = list(
    SOM = list(constant = c(1991.5, 2008.5)),
    MDA = list(incomplete_vr = list(
      lower_bound = c(2005, 2023),
      minimum_completeness = c("2005" = 0.5, "2020" = 0.8)
    )),
    "Northern Province" = list(leave_out = "Census 2001")
  )
)
}
