\name{pyb3_report}
\alias{pyb3_report}
\alias{pyb3_export}
\alias{pyb3_figure}
\title{Reports, Exports and Figures of a Run}
\description{
\code{pyb3_report} writes one HTML page that opens offline. \code{pyb3_export} writes a run in
another form. \code{pyb3_figure} draws a figure that checks a run's models.
}
\usage{
pyb3_report(run, overlay = NULL, title = NULL, out = NULL, overwrite = FALSE)

pyb3_export(run, to, out, areas = NULL, indicator = NULL, overlay = NULL,
  workers = NULL, overwrite = FALSE)

pyb3_figure(run, name, out, areas = NULL, indicator = NULL, years = NULL,
  nodes = NULL, overwrite = FALSE)
}
\arguments{
  \item{run}{\argrun}
  \item{overlay}{A second run or published estimates to show too: a data frame or a path.}
  \item{title}{The heading of the page.}
  \item{to}{\code{"xlsx"}, \code{"png"}, \code{"pdf"}, \code{"igme"} (\file{Results.csv}),
    \code{"rjags"} (one fit's model and data), \code{"legacy"} (the objects of UN IGME's R code) or
    \code{"draws"}.}
  \item{name}{\code{"residuals"}, \code{"biases"}, \code{"neonatal-relation"},
    \code{"neonatal-effects"}, \code{"neonatal-fits"}, \code{"neonatal-outliers"},
    \code{"sex-relation"}, \code{"sex-ratios"}, \code{"trace"}, \code{"rank"} or \code{"density"}.}
  \item{out}{The file to write; for png, rjags and legacy exports, a folder. A figure is a
    \file{.png}, \file{.pdf} or \file{.svg}, and residuals may be a \file{.csv}. Without it, the
    run's own report is made again.}
  \item{areas}{\argareas}
  \item{indicator}{Such as \code{"nmr"}.}
  \item{years}{For neonatal outliers, and for the chains of areas.}
  \item{nodes}{The hyperparameters whose chains to plot.}
  \item{workers}{\argworkers}
  \item{overwrite}{\argoverwrite}
}
\value{
The path that was written, invisibly. Residuals that are written as CSV come back as a data frame.
}
\seealso{\code{\link{pyb3_estimate}}}
\examples{
\dontrun{
browseURL(pyb3_report(estimates, title = "Draft"))
pyb3_export(estimates, "xlsx", "estimates.xlsx")
pyb3_figure(estimates, "residuals", "residuals.png")
}
}
