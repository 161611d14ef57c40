\name{pyb3_estimate}
\alias{pyb3_estimate}
\alias{pyb3_loess}
\title{Estimate Child Mortality}
\description{
\code{pyb3_estimate} fits B3 and the models that build on it. \code{pyb3_loess} uses the loess
method of 2012, with bootstrap intervals.
}
\usage{
pyb3_estimate(observations, indicators = NULL, areas = NULL, end_year = NULL,
              refit = FALSE, hyperparameters = NULL, u5mr = NULL, births = NULL,
              population = NULL, regions = NULL, crises = NULL, hiv = NULL,
              life_tables = NULL, config = NULL, form = "blocked",
              model_file = NULL, seed = NULL, workers = NULL, scheduler = NULL,
              out = NULL, overwrite = FALSE, nation = NULL)

pyb3_loess(observations, areas = NULL, end_year = NULL, bootstrap = 1000,
           births = NULL, regions = NULL, crises = NULL, hiv = NULL,
           config = NULL, seed = NULL, workers = NULL, out = NULL,
           overwrite = FALSE)
}
\arguments{
  \item{observations}{A data frame, or paths of files, in one of UN IGME's layouts or with the
    columns \code{area}, \code{indicator}, \code{sex}, \code{series}, \code{source},
    \code{method}, \code{survey_year}, \code{year}, \code{value}, \code{se} and \code{include}.}
  \item{indicators}{Some of \code{"u5mr"}, \code{"nmr"}, \code{"imr"}, \code{"sex"} and
    \code{"10q5"}. By default, all that the observations support.}
  \item{areas}{Codes or names of the areas to estimate. By default, all.}
  \item{end_year}{The last year. By default, that of the latest observation.}
  \item{refit}{Whether to run the global models on these observations first.}
  \item{hyperparameters}{The path of an earlier run's \file{hyperparameters.json}.}
  \item{u5mr}{Estimates to take U5MR from: a data frame, a file or a run's folder.}
  \item{nation}{The area whose provinces all the others are. It needs \code{births}.}
  \item{births, population, regions, crises, hiv, life_tables}{Auxiliary tables, each a data frame
    or a path.}
  \item{config}{The path of a TOML file of settings.}
  \item{form}{\code{"blocked"} or \code{"published"}: two forms of one posterior.}
  \item{model_file}{The path of an edited copy of a model file.}
  \item{bootstrap}{The number of resampled fits; 0 gives no bounds.}
  \item{seed}{One seed gives one result, whatever the number of workers. By default it is drawn
    in R, so \code{\link{set.seed}} governs the call. An interrupted run goes on from its
    checkpoints only under the same seed.}
  \item{workers}{The number of processes. By default, one for each core.}
  \item{scheduler}{The address of a Dask cluster to run on.}
  \item{out}{The run's folder. By default, a temporary one that lasts until R ends.}
  \item{overwrite}{Whether to replace a finished run in \code{out}.}
}
\value{
A data frame of class \code{pyb3_estimates}, with the columns \code{area}, \code{indicator},
\code{sex}, \code{year} (mid-year), \code{median}, \code{lower} and \code{upper} (90\% bounds)
and \code{projected}. Rates are per 1,000. The attribute \code{diagnostics} is a data frame of
R-hat and effective sample sizes, \code{seed} repeats the call, and
\code{folder} is the run's folder, with the draws and the
report. If only some areas fail, the rest are returned with a warning.
}
\seealso{\code{\link{pyb3-methods}}, \code{\link{pyb3_command}}}
\examples{
\dontrun{
estimates <- pyb3_estimate(read.csv("observations.csv"), indicators = "u5mr")
summary(estimates)
plot(estimates)
}
}
