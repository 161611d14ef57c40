\name{pyb3_logquad}
\alias{pyb3_logquad}
\title{Predict Mortality by Age Under Five}
\description{
Applies the log-quadratic model of Guillot, Romero-Prieto, Verhulst and Gerland (2022) to each
population of a table.
}
\usage{
pyb3_logquad(inputs, use = "solve", k = NULL, model = "A", region = NULL,
             coefficients = NULL, life_tables = NULL, out = NULL, plot = NULL,
             overwrite = FALSE)
}
\arguments{
  \item{inputs}{A data frame or a path, with the columns \code{population}, \code{sex},
    \code{type} (\code{"qx"} or \code{"mx"}), \code{lower_age}, \code{upper_age} and \code{rate}.}
  \item{use}{\code{"solve"}, \code{"smooth"}, \code{"heaping"} or \code{"neonatal"}.}
  \item{k}{A fixed shape parameter, for populations with a single input.}
  \item{model}{\code{"A"}, or \code{"B"}, which needs \code{coefficients}.}
  \item{region}{The region whose prior for \code{k} model B takes.}
  \item{coefficients}{The folder of a copy of the R package logquad5q0, or \code{"installed"}.}
  \item{life_tables}{A data frame or a path: life tables to estimate the coefficients from.}
  \item{out, plot}{A CSV file to keep the result in, and a \file{.png}, \file{.pdf} or \file{.svg}
    for its plot, which by default goes beside \code{out}.}
  \item{overwrite}{\argoverwrite}
}
\value{
A data frame of class \code{pyb3_logquad}, with 22 rows for each population: the probability
\code{q} of dying by each age and the death rate \code{m}, with their bounds, and the
population's \code{q5}, \code{k} and \code{status}.
}
\seealso{\code{\link{pyb3-methods}}, \code{\link{pyb3-package}}}
\examples{
\dontrun{
inputs <- data.frame(population = "Example", sex = "total", type = "qx",
                     lower_age = "0", upper_age = c("28d", "5y"), rate = c(0.02, 0.04))
summary(pyb3_logquad(inputs))
}
}
