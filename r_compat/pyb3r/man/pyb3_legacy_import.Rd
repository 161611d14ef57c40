\name{pyb3_legacy_import}
\alias{pyb3_legacy_import}
\alias{pyb3_legacy_run}
\alias{pyb3_legacy_check}
\title{Take Over from UN IGME's R Code}
\description{
\code{pyb3_legacy_import} turns saved results into an ordinary run, and fits nothing.
\code{pyb3_legacy_run} runs a folder's \file{model.txt} on its saved data. \code{pyb3_legacy_check}
refits a folder's data with pyb3's model, and compares the results.
}
\usage{
pyb3_legacy_import(folders, births = NULL, regions = NULL, crises = NULL,
  hiv = NULL, workers = NULL, out = NULL, overwrite = FALSE)

pyb3_legacy_run(folders, chains = NULL, burnin = NULL, draws = NULL,
  thin = NULL, births = NULL, regions = NULL, crises = NULL, hiv = NULL,
  seed = NULL, workers = NULL, scheduler = NULL, out = NULL, overwrite = FALSE)

pyb3_legacy_check(folder, areas = NULL, crises = NULL, hiv = NULL, seed = NULL,
  workers = NULL, scheduler = NULL, out = NULL, overwrite = FALSE)
}
\arguments{
  \item{folders, folder}{Paths of that code's output folders.}
  \item{chains, burnin, draws, thin}{The schedule of sampling. By default, the folder's own.}
  \item{births, regions, crises, hiv}{Data frames or paths, in place of those that the run read.}
  \item{areas}{\argareas}
  \item{seed}{\argseed}
  \item{workers}{\argworkers}
  \item{scheduler}{\argscheduler}
  \item{out}{\argfolder{} For the check, a CSV file of the verdicts.}
  \item{overwrite}{\argoverwrite}
}
\value{
What \code{\link{pyb3_estimate}} gives. The check gives a list of \code{agree}, \code{verdict}, the
data frame \code{countries}, the \code{seed}, and the \code{report} that it prints as.
}
\seealso{\code{\link{pyb3_export}}}
\examples{
\dontrun{
stopifnot(pyb3_legacy_check("output/GR_GHA")$agree)
plot(pyb3_legacy_import("output/GR_GHA"))
}
}
