\name{pyb3_validate}
\alias{pyb3_validate}
\alias{pyb3_reconcile}
\title{Validate the Method, or Recover Published Settings}
\description{
\code{pyb3_validate} refits on the data of an earlier year, and measures B3 and loess against what
came later. \code{pyb3_reconcile} recovers the settings behind published estimates.
}
\usage{
pyb3_validate(observations, cutoff, indicator = "u5mr", areas = NULL,
  min_u5mr = 40, hyperparameters = NULL, births = NULL, crises = NULL,
  hiv = NULL, config = NULL, global_engine = "native", seed = NULL,
  workers = NULL, scheduler = NULL, out = NULL, overwrite = FALSE)

pyb3_reconcile(observations, published = NULL, areas = NULL, births = NULL,
  crises = NULL, hiv = NULL, life_tables = NULL, hyperparameters = NULL,
  config = NULL, seed = NULL, workers = NULL, out = NULL, overwrite = FALSE)
}
\arguments{
  \item{observations}{\argobservations}
  \item{cutoff}{What was collected from this year on is left out.}
  \item{indicator}{\code{"u5mr"} or \code{"nmr"}.}
  \item{areas}{\argareas}
  \item{min_u5mr}{Only areas with at least this U5MR in 1990 are measured.}
  \item{published}{Estimates as a data frame, paths, or a list of these. By default, the official
    rows among the observations.}
  \item{hyperparameters}{The path of an earlier run's \file{hyperparameters.json}.}
  \item{births, crises, hiv, life_tables}{\argtables}
  \item{config}{\argconfig}
  \item{global_engine}{\argengine}
  \item{seed}{\argseed}
  \item{workers}{\argworkers}
  \item{scheduler}{\argscheduler}
  \item{out}{\argfolder}
  \item{overwrite}{\argoverwrite}
}
\value{
A list with the \code{folder}, the \code{seed}, and the \code{report} that it prints as. That of
\code{pyb3_validate} has the data frames \code{measures}, \code{predictions} and \code{diagnostics}.
That of \code{pyb3_reconcile} has the data frame \code{table}, and the path \code{config} for
\code{\link{pyb3_estimate}}.
}
\seealso{\code{\link{pyb3_compare}}}
\examples{
\dontrun{
pyb3_validate(observations, cutoff = 2006)$measures
found <- pyb3_reconcile(observations, published, areas = "GHA")
pyb3_estimate(observations, areas = "GHA", config = found$config)
}
}
