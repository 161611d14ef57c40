\name{pyb3_estimate}
\alias{pyb3_estimate}
\alias{pyb3_check}
\alias{pyb3_loess}
\alias{pyb3_demo}
\title{Estimate Child Mortality}
\description{
\code{pyb3_estimate} fits B3 and the models that build on it. \code{pyb3_check} says what that would
read, drop, assume and refuse, without fitting. \code{pyb3_loess} uses the loess method of 2012,
with bootstrap intervals. \code{pyb3_demo} simulates a small world and estimates it.
}
\usage{
pyb3_estimate(observations, indicators = NULL, areas = NULL, end_year = NULL,
  refit = FALSE, hyperparameters = NULL, u5mr = NULL, births = NULL,
  population = NULL, regions = NULL, crises = NULL, hiv = NULL,
  life_tables = NULL, config = NULL, form = "blocked", model_file = NULL,
  seed = NULL, workers = NULL, scheduler = NULL, out = NULL, overwrite = FALSE,
  nation = NULL, country_table = NULL, global_engine = "native")

pyb3_check(observations, indicators = NULL, areas = NULL, end_year = NULL,
  hyperparameters = NULL, u5mr = NULL, nation = NULL, births = NULL,
  population = NULL, regions = NULL, crises = NULL, hiv = NULL,
  life_tables = NULL, country_table = NULL, config = NULL, model_file = NULL,
  out = NULL, overwrite = FALSE)

pyb3_loess(observations, areas = NULL, end_year = NULL, bootstrap = 1000,
  births = NULL, regions = NULL, crises = NULL, hiv = NULL, config = NULL,
  seed = NULL, workers = NULL, out = NULL, overwrite = FALSE,
  life_tables = NULL, engine = "python")

pyb3_demo(out = NULL, seed = NULL, workers = NULL, overwrite = FALSE)
}
\arguments{
  \item{observations}{\argobservations}
  \item{indicators}{Some of \code{"u5mr"}, \code{"nmr"}, \code{"imr"}, \code{"sex"} and
    \code{"10q5"}. By default, all that the observations support.}
  \item{areas}{\argareas}
  \item{end_year}{The last year. By default, that of the latest observation.}
  \item{refit}{Whether to run the global models on these observations first.}
  \item{hyperparameters}{The path of an earlier run's \file{hyperparameters.json}, or those of UN
    IGME's \file{data.global.rda}.}
  \item{u5mr}{Estimates to take U5MR from: a data frame, a file or a run's folder. Only the folder,
    \code{attr(estimates, "folder")}, carries the draws.}
  \item{nation}{The area whose provinces all the others are. It needs \code{births}.}
  \item{births, population, regions, crises, hiv, life_tables}{\argtables}
  \item{country_table}{UN IGME's \file{infoUNinclHIV.csv}, as a data frame or a path.}
  \item{config}{\argconfig}
  \item{form}{\code{"blocked"} or \code{"published"}: two forms of one posterior.}
  \item{model_file}{The paths of edited copies of model files, or of a \file{model.txt} of UN IGME's
    R code.}
  \item{global_engine}{\argengine}
  \item{bootstrap}{The number of resampled fits; 0 gives no bounds.}
  \item{engine}{What computes loess: \code{"python"}, or \code{"r"}, which needs rpy2.}
  \item{seed}{\argseed}
  \item{workers}{\argworkers}
  \item{scheduler}{\argscheduler}
  \item{out}{\argfolder}
  \item{overwrite}{\argoverwrite}
}
\value{
A data frame of class \code{pyb3_estimates}, with the columns \code{area}, \code{indicator},
\code{sex}, \code{year} (mid-year), \code{median}, \code{lower} and \code{upper} (90\% bounds) and
\code{projected}. Rates are per 1,000. Its attributes are the data frames \code{diagnostics},
\code{observations} and \code{cautions}; the \code{seed} that repeats the call; and the run's
\code{folder}. If only some areas fail, the rest are returned with a warning.

\code{pyb3_check} gives a list of \code{observations}, with \code{include} and \code{reason};
\code{faults}; and the \code{report} that it prints as. Faults give a warning, and not an error.
}
\seealso{\code{\link{pyb3-methods}}, \code{\link{pyb3_draws}}, \code{\link{pyb3_table}},
\code{\link{pyb3_report}}}
\examples{
\dontrun{
estimates <- pyb3_estimate(list(surveys, registration), indicators = "u5mr",
                           config = list(pooling_weight = 0.6))
summary(estimates)
plot(estimates)
}
}
