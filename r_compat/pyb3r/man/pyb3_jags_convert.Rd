\name{pyb3_jags_convert}
\alias{pyb3_jags_convert}
\alias{pyb3_jags_plot}
\alias{pyb3_jags_export}
\alias{pyb3_jags_script}
\title{Files and Plots of JAGS}
\description{
\code{pyb3_jags_convert} reads or converts draws, and \code{pyb3_jags_plot} plots them through
ArviZ. \code{pyb3_jags_export} writes a fit's model, data and initial values, with a script for
rjags. \code{pyb3_jags_script} runs a JAGS command script.
}
\usage{
pyb3_jags_convert(source, out = NULL, overwrite = FALSE)

pyb3_jags_plot(source, out, kind = "trace", nodes = NULL, overwrite = FALSE)

pyb3_jags_export(path, out, overwrite = FALSE)

pyb3_jags_script(path, seed = NULL, overwrite = FALSE)
}
\arguments{
  \item{source}{An \code{mcmc.list}, a fit of R2jags, jagsUI or runjags, a result of
    \code{\link{pyb3_draws}}, or the path of a netCDF file, of CODA files or of an R file of draws.}
  \item{out}{For converting: \file{NAME.rds}, \file{NAME.nc}, or a folder for CODA files. For a
    plot: a \file{.png}, \file{.pdf} or \file{.svg}. For an export: a folder.}
  \item{kind}{\code{"trace"}, \code{"rank"} or \code{"density"}.}
  \item{nodes}{The nodes or cells to plot. By default all, up to 40.}
  \item{path}{For an export, a result of \code{\link{pyb3_jags}} or its file; else the script.}
  \item{seed}{\argseed}
  \item{overwrite}{\argoverwrite}
}
\value{
The paths that were written, invisibly. Without \code{out}, \code{pyb3_jags_convert} gives an
\code{mcmc.list}.
}
\seealso{\code{\link{pyb3_jags}}}
\examples{
\dontrun{
pyb3_jags_plot(pyb3_jags_convert("CODAindex.txt"), "ranks.png", kind = "rank")
}
}
